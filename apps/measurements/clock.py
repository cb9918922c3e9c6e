"""Standard time, in which readings are aggregated."""

from datetime import UTC, date, datetime, time, timedelta, timezone

from apps.sites.models import Site


def standard_time(site: Site | None) -> timezone:
    """The site's offset without summer time. The smaller of the year's two, since Ireland calls the larger standard."""
    if site is None:
        return UTC
    year = datetime.now(UTC).year
    return timezone(min(datetime(year, month, 1, tzinfo=site.zone).utcoffset() or timedelta() for month in (1, 7)))


def midnight(day: date, zone: timezone) -> datetime:
    return datetime.combine(day, time(), zone)


def instant(seconds: float) -> datetime:
    return datetime.fromtimestamp(int(seconds), UTC)
