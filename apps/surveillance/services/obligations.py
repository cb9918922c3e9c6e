"""What a monitor owes besides checks, and the alerts that say why. The caller holds its lock."""

from collections.abc import Iterator
from datetime import date

from django.utils.translation import gettext as _

from apps.analysers.models import Analyser, StatusReason
from apps.core.links import link
from apps.metrology.consequences.status import ATTENTION
from apps.metrology.numbers import show
from apps.metrology.surveillance import failures, weeks
from apps.schedule.models import Alert, AlertKind, Reminder
from apps.schedule.services import alerts, concerns, reminders
from apps.surveillance import selectors
from apps.surveillance.models import CalibrationFunction
from apps.surveillance.position import Failure, Position, position

Kind = Reminder.Kind
_ALERTS = {Kind.NEW_CALIBRATION: AlertKind.VALID_RANGE, Kind.PARALLEL_MEASUREMENTS: AlertKind.SURVEILLANCE}


def review(analyser: Analyser) -> None:
    found = position(analyser)
    owed = list(_owed(analyser, found)) if analyser.in_service else []
    reminders.reconcile(f"monitor-{analyser.pk}", owed)
    # A reminder alerts only near its date, and six months' notice is of use only at their start.
    early = set(_ALERTS) - ({Kind.NEW_CALIBRATION} if _was_moved(analyser, found.calibration) else set())
    wanted = [_alert(analyser, one) for one in owed if one.kind in early]
    alerts.reconcile(analyser.alerts.filter(kind__in=list(_ALERTS.values())), wanted)
    concerns.note([analyser.pk])


def concerns_of(analyser: Analyser) -> list[StatusReason]:
    """Say if no function holds where the monitor is. Its values then cannot be judged, although nothing has failed."""
    calibration = selectors.current_functions(analyser).filter(extended_by=None).last()
    if calibration is None:
        text = _("It cannot be assessed: no calibration function is on record.")
    elif analyser.site_id and _was_moved(analyser, calibration):
        text = _("It cannot be assessed: its calibration function is of another site.")
    else:
        return []
    return [StatusReason(ATTENTION, text, link("monitor", analyser.code))]


def _was_moved(analyser: Analyser, calibration: CalibrationFunction | None) -> bool:
    """A calibration function holds for the duct in which its parallel measurements were made."""
    return calibration is not None and calibration.site_id not in (None, analyser.site_id)


def _installed_on(analyser: Analyser) -> date:
    return analyser.installation.installed_at.astimezone(analyser.zone).date() if analyser.installation else date.min


def _alert(analyser: Analyser, one: Reminder) -> Alert:
    title = _("%(what)s: needed by %(day)s") % {"what": one.title, "day": one.due_on}
    place = {"analyser": analyser, "site": analyser.site, "path": one.path}
    return Alert(
        kind=_ALERTS[Kind(one.kind)], key=f"{analyser.pk}:{one.due_on}", title=title, detail=one.detail, **place
    )


def _owed(analyser: Analyser, found: Position) -> Iterator[Reminder]:
    def reminder(kind: Reminder.Kind, day: date, detail: str, path: str = "") -> Reminder:
        title = _("%(what)s on %(code)s") % {"what": kind.label, "code": analyser}
        place = {"analyser": analyser, "site": analyser.site, "path": path or link("monitor", analyser.code)}
        return Reminder(kind=kind.value, title=title, due_on=day, detail=detail, **place)

    yield reminder(Kind.SURVEILLANCE_TEST, *_next_test(analyser, found))
    if _was_moved(analyser, found.calibration):
        yield reminder(Kind.NEW_CALIBRATION, _installed_on(analyser), _("Its calibration function is of another site."))
    elif demand := found.open_demand:
        yield reminder(Kind.NEW_CALIBRATION, demand.due_on, demand_text(demand.week.counts))
    if failure := found.first_failure(failures.OPEN):
        path = failure.test.get_absolute_url()
        yield reminder(Kind.PARALLEL_MEASUREMENTS, failure.due_on, failure_text(failure), path)
    if (failure := found.first_failure(failures.CAUSE_MISSING)) and failure.made_good_by:
        path = failure.test.get_absolute_url()
        yield reminder(Kind.FAILURE_CAUSE, failure.made_good_by.day, failure_text(failure), path)


def failure_text(failure: Failure) -> str:
    """Say what is still to be done about a failure that is not closed."""
    if failure.state == failures.CAUSE_MISSING:
        owed = _("A new calibration has followed. Record the cause and what was done about it (7.5).")
    elif failure.remedy:
        owed = _("Its cause was put right. Enter the calibration function from the new parallel measurements (7.5).")
    else:
        owed = _(
            "Put the cause right and record it. Then enter the calibration function from new parallel measurements. "
            "Another passed test does not close it (7.5)."
        )
    return f"{_('The surveillance test of %s failed.') % failure.test.day} {owed}"


def _next_test(analyser: Analyser, found: Position) -> tuple[date, str]:
    installed = _installed_on(analyser)
    if found.last_test:
        since, text = found.last_test.day, _("A year after the test of %s.")
    elif found.calibration:
        since, text = found.calibration.day, _("A year after the calibration of %s.")
    else:
        since, text = installed, _("A year after the installation of %s.")
    return max(weeks.TEST_INTERVAL.after(since), installed), text % since


def demand_text(week: weeks.Week) -> str:
    """Say why a week calls for a new calibration, and on how much that rests."""
    gross = week.exceeds(weeks.GROSS_PERCENT)
    percent = show(100 * week.outside / week.total, 3, weeks.GROSS_PERCENT if gross else weeks.OFTEN_PERCENT)
    figures = {"day": week.monday, "percent": percent, "outside": week.outside, "total": week.total}
    found = _(
        "In the week from %(day)s, %(percent)s %% of the values were outside the valid range: %(outside)d of %(total)d."
    )
    why = _("That is over 40 % (6.7).") if gross else _("It is the sixth week over 5 % between two tests (6.7).")
    sentences = [found % figures, why]
    if week.hours is not None and week.is_thin:
        thin = _(
            "This rests on little: the values cover only %(hours)s of the week's %(all)d hours. Send any readings that "
            "are missing, or flag those that are not of the running plant, and the week is counted again."
        )
        sentences.append(thin % {"hours": show(week.hours, 3, weeks.ENOUGH_HOURS), "all": weeks.WEEK_HOURS})
    return " ".join(sentences)
