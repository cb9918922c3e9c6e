"""Standard time, in which readings are aggregated."""

from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo

from apps.sites.models import Site


def without_summer_time(zone: tzinfo) -> timezone:
    """The smaller of the year's two offsets, since Ireland calls the larger standard."""
    year = datetime.now(UTC).year
    return timezone(min(datetime(year, month, 1, tzinfo=zone).utcoffset() or timedelta() for month in (1, 7)))


def standard_time(site: Site | None) -> timezone:
    return without_summer_time(site.zone) if site else UTC


def midnight(day: date, zone: timezone) -> datetime:
    return datetime.combine(day, time(), zone)


def instant(seconds: float) -> datetime:
    return datetime.fromtimestamp(int(seconds), UTC)
