"""Chart set-ups, and the out-of-control alerts."""

from datetime import datetime, timedelta
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import Q
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.analysers.selectors import require_writable
from apps.analysers.services import lock_one
from apps.calibrations.selectors import counting_checks
from apps.control_charts import presentation
from apps.control_charts.data import Chart
from apps.control_charts.models import SetUp
from apps.control_charts.selectors import chart_data
from apps.core import audit, removal
from apps.core.errors import Conflict
from apps.core.questions import ask
from apps.core.times import EARLIEST, show_time
from apps.faults.selectors import drift_faults
from apps.metrology.control_charts import Design, spread
from apps.metrology.control_charts.series import exact
from apps.metrology.errors import InputError, errors_under
from apps.metrology.surveillance.monitor import with_alarm_limit, without_alarm_limit
from apps.schedule.models import Alert, AlertKind
from apps.schedule.services import alerts

# Less than this is the difference between two clocks.
SURELY_FUTURE = timedelta(minutes=10)


@transaction.atomic
def set_up_chart(actor: User | None, set_up: SetUp) -> SetUp:
    """Adds a version, by default from now. It never reaches back over a point that is already charted."""
    analyser = set_up.analyser = lock_one(set_up.analyser)
    require_writable(actor, analyser)
    set_up.valid_from, set_up.set_by = set_up.valid_from or timezone.now(), actor
    try:
        set_up.clean_fields()
    except ValidationError as error:
        raise InputError.of({name: " ".join(texts) for name, texts in error.message_dict.items()}) from None
    _check_start(set_up)
    if set_up.floor and set_up.basis == SetUp.Basis.ACTION:
        raise InputError("floor", _("The floor does not apply to action limits."))
    figures = {name: exact(value) for name, value in set_up.figures.items()}
    with errors_under("figures"):
        found = spread.s_ams(set_up.basis, figures, set_up.n, analyser.range_in_use if set_up.floor else None)
    set_up.s_ams = None if found is None else float(found)
    set_up.save()
    audit.record(actor, "chart.set_up", set_up, reason=set_up.reason)
    if analyser.method.stack:
        # ISO 14385-2 has no action limit but the chart's, so verdicts follow it.
        s_ams = set_up.settings.s_ams
        limit = Design(Decimal(0), s_ams, set_up.n).widths.alarm if s_ams else None
        details = with_alarm_limit(analyser.details, set_up.quantity, set_up.valid_from, limit)
        audit.change(actor, "analyser.changed", analyser, set_up.reason, details=details)
    return set_up


@transaction.atomic
def withdraw_set_up(actor: User | None, set_up: SetUp, reason: str) -> None:
    """Take back a version under which no check has been charted, such as one dated in the future."""
    analyser = lock_one(set_up.analyser)
    require_writable(actor, analyser)
    if has_charted_checks(set_up):
        text = _("Checks have been charted under this set-up, and keep their limits. Add a new set-up instead.")
        raise Conflict("", text)
    twins = analyser.chart_set_ups.filter(quantity=set_up.quantity, valid_from=set_up.valid_from, pk__lt=set_up.pk)
    details = without_alarm_limit(analyser.details, set_up.quantity, set_up.valid_from, twins.count())
    removal.remove(actor, set_up, reason)
    if analyser.method.stack:
        audit.change(actor, "analyser.changed", analyser, reason, details=details)


def has_charted_checks(set_up: SetUp) -> bool:
    start = set_up.valid_from
    later = Q(valid_from__gt=start) | Q(valid_from=start, pk__gt=set_up.pk)
    following = set_up.analyser.chart_set_ups.filter(later, quantity=set_up.quantity).first()
    checks = counting_checks(set_up.analyser, "zero_span", "bottle_change").filter(performed_at__gte=start)
    return (checks.filter(performed_at__lt=following.valid_from) if following else checks).exists()


def _check_start(set_up: SetUp) -> None:
    analyser, start = set_up.analyser, set_up.valid_from
    if start < EARLIEST or start.year > timezone.now().year + 1:
        raise InputError("valid_from", _("Check the year."))
    if counting_checks(analyser, "zero_span", "bottle_change").filter(performed_at__gte=start).exists():
        raise InputError("valid_from", _("Charted checks keep their limits. Give a time after the latest check."))
    if start > timezone.now() + SURELY_FUTURE:
        text = _("This set-up starts in the future, at %s. Until then, checks are charted with the present limits.")
        ask("valid_from", text % show_time(start, analyser.zone))
    for waiting in analyser.chart_set_ups.filter(quantity=set_up.quantity, valid_from__gt=start):
        text = _("The set-up from %s will take over from this one. Withdraw it if its date is a slip.")
        ask("valid_from", text % show_time(waiting.valid_from, analyser.zone))


@transaction.atomic
def review(analyser_id: int) -> None:
    """Makes the analyser's out-of-control alerts agree with its charts."""
    analyser = lock_one(analyser_id)
    scope = analyser.alerts.filter(kind=AlertKind.OUT_OF_CONTROL)
    since = counting_checks(analyser, "calibration").values_list("performed_at", flat=True).last()
    charts = chart_data(analyser, since) if analyser.in_service else []
    earlier = list(scope.order_by("pk")) if any(chart.signals for chart in charts) else []
    alerts.reconcile(scope, filter(None, [_alert(analyser, chart, earlier) for chart in charts]))


def _has_point_received_after(analyser: Analyser, chart: Chart, instant: datetime) -> bool:
    later = set(analyser.checks.filter(received_at__gt=instant).values_list("pk", flat=True))
    return any(point.record in later for point in chart.points)


def _alert(analyser: Analyser, chart: Chart, earlier: list[Alert]) -> Alert | None:
    episode = chart.last_episode
    if not episode:
        return None
    if drift_faults(analyser, episode[-1].at).exists():  # The fault's own alert speaks for the same drift.
        return None
    prefix, start = f"{analyser.pk}/{chart.quantity}/", episode[0].at
    own = {datetime.fromisoformat(a.key.removeprefix(prefix)): a for a in earlier if a.key.startswith(prefix)}
    # A correction may move the start of an episode, so any alert dated within its reach is its own.
    reach = _last_break(chart, start)
    told = [alert for began, alert in own.items() if began == start or reach < began <= episode[-1].at]
    current = next((alert for alert in told if not alert.cleared_at), None)
    # An episode that came and went in one batch stays on show until a further check arrives.
    fresh = not told or (current and not _has_point_received_after(analyser, chart, current.raised_at))
    if not (chart.out_of_control or fresh):
        return None
    names = {"chart": chart.label, "code": analyser, "day": start.astimezone(analyser.zone).date()}
    if chart.out_of_control:
        title = _("%(chart)s of %(code)s is out of control since %(day)s")
    else:
        title = _("%(chart)s of %(code)s went out of control on %(day)s, and has come back")
    return Alert(
        kind=AlertKind.OUT_OF_CONTROL,
        key=current.key if current else prefix + start.isoformat(),
        analyser=analyser,
        site=analyser.site,
        title=title % names,
        detail=presentation.episode_text(episode, chart.unit),
        path=f"{reverse('analyser-charts', args=[analyser.code])}#{chart.quantity}",
    )


def _last_break(chart: Chart, start: datetime) -> datetime:
    """The baseline or the end of an episode, whichever came last before `start`."""
    breaks = (point.at for point in chart.points if point.at < start and (point.episode or point.sets_baseline))
    return max(breaks, default=chart.points[0].at)
