from collections.abc import Iterator

from django.urls import reverse
from django.utils.translation import gettext as _

from apps.analysers.models import Analyser
from apps.measurements.ratifications.models import Ratification
from apps.schedule.models import Alert, AlertKind


def _lapsed(analyser: Analyser) -> Iterator[Ratification]:
    """Those with a day that has not been ratified since."""
    renewed: set[int] = set()
    for one in analyser.ratification_set.order_by("-pk"):
        days = set(range(one.first_day.toordinal(), one.last_day.toordinal() + 1))
        if one.lapsed_at and not days <= renewed:
            yield one
        renewed |= days


def lapse_alerts(analyser: Analyser) -> Iterator[Alert]:
    """Yield the alerts that should be open about the analyser's ratifications."""
    for lapsed in _lapsed(analyser):
        yield Alert(
            kind=AlertKind.DATA,
            key=f"{analyser.pk}:lapsed:{lapsed.pk}",
            analyser=analyser,
            site=analyser.site,
            title=_("Ratified data changed: %s") % lapsed,
            detail=_("Review the period, and ratify it again."),
            path=f"{reverse('analyser-data', args=[analyser.code])}?from={lapsed.first_day}&to={lapsed.last_day}",
        )
