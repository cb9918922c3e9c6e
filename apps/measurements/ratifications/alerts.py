from collections import defaultdict
from collections.abc import Iterator
from datetime import date

from django.urls import reverse
from django.utils.translation import gettext as _

from apps.analysers.models import Analyser
from apps.analysers.parts import Viewpoint
from apps.measurements.models import Ratification
from apps.measurements.parts import days_by_stay, ratification_as_seen
from apps.measurements.ratifications.runs import in_words
from apps.schedule.models import Alert, AlertKind


def lapse_alerts(analyser: Analyser) -> Iterator[Alert]:
    """Yield an alert for each ratification and site with lapsed days that no other ratification has taken over."""
    in_force = analyser.ratification_set.filter(withdrawn_at=None)
    if not in_force.exclude(lapsed_at=None).exists():
        return
    newest_first = list(in_force.order_by("-pk"))
    settled: set[date] = set().union(*(ratification.standing_days for ratification in newest_first))
    viewpoint = Viewpoint(None)
    for ratification in newest_first:
        waiting = set(ratification.lapsed_days) - settled
        for number, (site_id, days) in enumerate(_by_site(viewpoint, ratification, waiting).items()):
            own_part = ratification_as_seen(Viewpoint([site_id]), ratification) if site_id else ratification
            detail = _("The data of %s differ from what was ratified. Ratify them again, or withdraw the ratification.")
            yield Alert(
                kind=AlertKind.DATA,
                key=f"{analyser.pk}:lapsed:{ratification.pk}" + (f":{site_id}" if number else ""),
                analyser=analyser,
                site=viewpoint.sites[site_id] if site_id else None,
                title=_("Ratified data changed: %s") % own_part,
                detail=detail % in_words(days),
                path=f"{reverse('analyser-data', args=[analyser.code])}?from={min(days)}&to={max(days)}",
            )
        # A day that has lapsed in two ratifications needs only one alert.
        settled |= waiting


def _by_site(viewpoint: Viewpoint, ratification: Ratification, days: set[date]) -> dict[int | None, list[date]]:
    """Group the days by where the analyser was, not where it is now. The day of a move goes to the later site."""
    stays = days_by_stay(viewpoint, ratification.analyser_id, date.min, ratification.last_day)
    grouped = defaultdict(list)
    for day in sorted(days):
        begun = [stay.site_id for stay, first, _last in stays if first <= day]
        grouped[begun[-1] if begun else ratification.site_id].append(day)
    return grouped
