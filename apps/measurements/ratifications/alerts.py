from collections.abc import Iterator
from datetime import date

from django.urls import reverse
from django.utils.translation import gettext as _

from apps.analysers.models import Analyser
from apps.measurements.ratifications.runs import in_words
from apps.schedule.models import Alert, AlertKind


def lapse_alerts(analyser: Analyser) -> Iterator[Alert]:
    """Yield an alert for each ratification with lapsed days that no other ratification has taken over."""
    in_force = analyser.ratification_set.filter(withdrawn_at=None)
    if not in_force.exclude(lapsed_at=None).exists():
        return
    newest_first = list(in_force.order_by("-pk"))
    settled: set[date] = set().union(*(ratification.standing_days for ratification in newest_first))
    for ratification in newest_first:
        if waiting := set(ratification.lapsed_days) - settled:
            detail = _("The data of %s differ from what was ratified. Ratify them again, or withdraw the ratification.")
            yield Alert(
                kind=AlertKind.DATA,
                key=f"{analyser.pk}:lapsed:{ratification.pk}",
                analyser=analyser,
                site=analyser.site,
                title=_("Ratified data changed: %s") % ratification,
                detail=detail % in_words(waiting),
                path=f"{reverse('analyser-data', args=[analyser.code])}?from={min(waiting)}&to={max(waiting)}",
            )
        # A day that has lapsed in two ratifications needs only one alert.
        settled |= waiting
