"""What a monitor owes besides checks, and the alerts that say why. The caller holds its lock."""

from collections.abc import Iterator
from datetime import date

from django.utils.translation import gettext as _

from apps.analysers.models import Analyser
from apps.core.links import link
from apps.metrology.numbers import show
from apps.metrology.surveillance import weeks
from apps.schedule.models import Alert, AlertKind, Reminder
from apps.schedule.services import alerts, reminders
from apps.surveillance.selectors import Position, position

Kind = Reminder.Kind
_ALERTS = {Kind.NEW_CALIBRATION: AlertKind.VALID_RANGE, Kind.PARALLEL_MEASUREMENTS: AlertKind.SURVEILLANCE}


def review(analyser: Analyser) -> None:
    found = position(analyser)
    owed = list(_owed(analyser, found)) if analyser.in_service else []
    reminders.reconcile(f"monitor-{analyser.pk}", owed)
    # A reminder alerts only near its date, and six months' notice is of use only at their start.
    early = set(_ALERTS) - ({Kind.NEW_CALIBRATION} if _was_moved(analyser, found) else set())
    wanted = [_alert(analyser, one) for one in owed if one.kind in early]
    alerts.reconcile(analyser.alerts.filter(kind__in=list(_ALERTS.values())), wanted)


def _was_moved(analyser: Analyser, found: Position) -> bool:
    """A calibration function holds for the duct in which its parallel measurements were made."""
    return found.calibration is not None and found.calibration.site_id not in (None, analyser.site_id)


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
    if _was_moved(analyser, found):
        yield reminder(Kind.NEW_CALIBRATION, _installed_on(analyser), _("Its calibration function is of another site."))
    elif week := found.weeks.trigger:
        yield reminder(Kind.NEW_CALIBRATION, weeks.GRACE.after(week.sunday), _trigger_text(week))
    if test := found.failure:
        text = _("The surveillance test of %s failed. Find and remove the cause, then measure again (7.5).") % test.day
        yield reminder(Kind.PARALLEL_MEASUREMENTS, weeks.GRACE.after(test.day), text, test.get_absolute_url())


def _next_test(analyser: Analyser, found: Position) -> tuple[date, str]:
    installed = _installed_on(analyser)
    if found.last_test:
        since, text = found.last_test.day, _("A year after the test of %s.")
    elif found.calibration:
        since, text = found.calibration.day, _("A year after the calibration of %s.")
    else:
        since, text = installed, _("A year after the installation of %s.")
    return max(weeks.TEST_INTERVAL.after(since), installed), text % since


def _trigger_text(week: weeks.Week) -> str:
    gross = week.exceeds(weeks.GROSS_PERCENT)
    percent = show(100 * week.outside / week.total, 3, weeks.GROSS_PERCENT if gross else weeks.OFTEN_PERCENT)
    found = _("In the week from %(day)s, %(percent)s %% of the values were outside the valid range.")
    why = _("That is over 40 % (6.7).") if gross else _("It is the sixth week over 5 % between two tests (6.7).")
    return f"{found % {'day': week.monday, 'percent': percent}} {why}"
