"""Instants, local clock times and their display."""

from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import cache
from zoneinfo import available_timezones

from django.utils import timezone
from django.utils.translation import gettext as _

from apps.core.questions import ask
from apps.metrology.errors import InputError

# A clock may run this far ahead before its time counts as the future.
CLOCK_SLACK = timedelta(minutes=5)
EARLIEST = datetime(1980, 1, 1, tzinfo=UTC)
# Just under ten years, so that 2016 for 2026 is caught. The tablet's `plausible.js` has the same.
LONG_AGO = timedelta(days=3650)


@cache
def zone_names() -> list[str]:
    return sorted(available_timezones() - {"localtime", "Factory"})


def check_past(field: str, instant: datetime) -> None:
    if instant > timezone.now() + CLOCK_SLACK:
        raise InputError(field, _("This time is in the future. Check the date, the time zone and the clock."))
    if instant < EARLIEST:
        raise InputError(field, _("This time is before 1980. Check the year."))


def ask_if_long_ago(field: str, instant: datetime, zone: tzinfo | None = None) -> None:
    """Have the user confirm a time that is being stored, if its year is probably a slip."""
    if (age := timezone.now() - instant) > LONG_AGO:
        text = _("%(time)s is %(years)d years ago. Check the year.")
        ask(field, text % {"time": show_time(instant, zone), "years": age.days // 365})


def instants(clock: datetime, zone: tzinfo) -> list[datetime]:
    """The instants at which a clock in `zone` shows `clock`: none or two on a clock-change night."""
    candidates = {clock.replace(tzinfo=zone, fold=fold).astimezone(UTC) for fold in (0, 1)}
    return sorted(instant for instant in candidates if instant.astimezone(zone).replace(tzinfo=None) == clock)


def start_of(day: date, zone: tzinfo) -> datetime:
    return datetime.combine(day, time(), zone).astimezone(UTC)


def show_time(instant: datetime, zone: tzinfo | None = None) -> str:
    return instant.astimezone(zone or timezone.get_default_timezone()).strftime("%Y-%m-%d %H:%M %Z")
