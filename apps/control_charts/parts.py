from collections.abc import Sequence
from datetime import datetime

from django.db.models import Q

from apps.analysers.models import Installation
from apps.analysers.parts import SiteIds, Viewpoint
from apps.control_charts.models import SetUp
from apps.metrology.consequences.spans import FOREVER


def set_ups_seen(viewpoint: Viewpoint, set_ups: Sequence[SetUp]) -> list[SetUp]:
    """Leave out the set-ups that were in force only while their analyser was at sites beyond the reader's.

    Give them in the order in which they come into force.
    """
    if viewpoint.site_ids is None:
        return list(set_ups)
    seen = []
    following: dict[tuple[int, str], datetime] = {}
    for set_up in reversed(set_ups):
        chart = set_up.analyser_id, set_up.quantity
        if viewpoint.has_part(set_up.analyser_id, set_up.valid_from, following.get(chart, FOREVER)):
            seen.append(set_up)
        following[chart] = set_up.valid_from
    return seen[::-1]


def set_ups_at(site_ids: SiteIds) -> Q:
    been_there = Installation.objects.filter(site__in=site_ids).values("analyser")
    set_ups = set_ups_seen(Viewpoint(site_ids), list(SetUp.objects.filter(analyser__in=been_there)))
    return Q(pk__in=[set_up.pk for set_up in set_ups])
