from collections import defaultdict
from collections.abc import Iterable
from datetime import date

from django.db.models import Q, QuerySet

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.analysers.selectors import spanning_for
from apps.measurements.models import Ratification, Stale
from apps.measurements.parts import ratifications_at
from apps.measurements.services.freshness import ensure_fresh


def ratifications_for(user: User) -> QuerySet[Ratification]:
    rows = Ratification.objects.select_related("analyser", "site", "ratified_by", "withdrawn_by")
    return spanning_for(user, rows.order_by("-pk"), ratifications_at, Q(site=None))


def up_to_date(ratifications: QuerySet[Ratification]) -> QuerySet[Ratification]:
    """Work out any waiting change to the data of these ratifications, so that their lapses can be shown."""
    waiting = Stale.objects.filter(analyser__in=ratifications.filter(withdrawn_at=None).values("analyser"))
    for analyser_id in set(waiting.values_list("analyser", flat=True)):
        ensure_fresh(analyser_id)
    return ratifications


def in_force(first: date = date.min, last: date = date.max) -> QuerySet[Ratification]:
    """Return the ratifications that reach into these days and have not been withdrawn."""
    return Ratification.objects.filter(withdrawn_at=None, first_day__lte=last, last_day__gte=first)


def ratified_days(analyser: Analyser, first: date = date.min, last: date = date.max) -> set[date]:
    """Return the analyser's days that count as ratified now, each in the standard time of its site."""
    ensure_fresh(analyser)
    return stored_ratified_days(analyser, first, last)


def stored_ratified_days(analyser: Analyser, first: date = date.min, last: date = date.max) -> set[date]:
    """Return the ratified days as they were last worked out, without regard to changes that are waiting."""
    ratifications = in_force(first, last).filter(analyser=analyser)
    return {day for ratification in ratifications for day in ratification.standing_days if first <= day <= last}


class RatifiedDays:
    """Answers which days of some analysers are ratified, from one query. Their hours must be fresh."""

    def __init__(self, analysers: Iterable[Analyser], first: date = date.min, last: date = date.max) -> None:
        self._sites: dict[tuple[int, date], set[str]] = defaultdict(set)
        for ratification in in_force(first, last).filter(analyser__in=list(analysers)):
            fingerprints = ratification.fingerprints or {}
            for day in ratification.standing_days:
                self._sites[ratification.analyser_id, day].update(fingerprints[str(day)])

    def covers(self, analyser_id: int, day: date, site_id: int | None) -> bool:
        """Say whether the day is ratified at this site or, for readings from before any installation, at all."""
        sites = self._sites.get((analyser_id, day), set())
        return bool(sites) if site_id is None else str(site_id) in sites
