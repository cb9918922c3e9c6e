from collections.abc import Iterator
from datetime import datetime
from typing import Any

from django.db.models import QuerySet

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.analysers.parts import in_laboratory
from apps.analysers.selectors import spanning_for
from apps.calibrations.selectors import nonconformities_for
from apps.measurements import parts, store
from apps.measurements.models import Batch, FlaggedSpan, SuspectPeriod
from apps.measurements.rules import rules_for
from apps.measurements.store import Values


def batches_for(user: User) -> QuerySet[Batch]:
    batches = Batch.objects.select_related("analyser", "site", "received_by").order_by("-pk")
    return spanning_for(user, batches, parts.batches_at, in_laboratory(parts.stays_of_batch()))


def flags_for(user: User) -> QuerySet[FlaggedSpan]:
    flags = FlaggedSpan.objects.select_related("analyser", "site", "set_by").order_by("-start")
    return spanning_for(user, flags, parts.flags_at, in_laboratory(parts.stays_of_flag()))


def sees_failure(user: User, period: SuspectPeriod) -> bool:
    """The check may have failed at another site than that of the data."""
    return not user.site_limited or nonconformities_for(user).filter(pk=period.nonconformity_id or 0).exists()


def readings_for(user: Any, analyser: Analyser, start: datetime, end: datetime) -> Iterator["Values"]:
    """The readings that end after `start` and up to `end`, raw and adjusted, in stretches that bound memory.

    A user with a site limit gets only those taken at those sites.
    """

    if (extent := store.extent(analyser)) is None:
        return
    stays = list(analyser.installations.all())
    rules, spans = rules_for(analyser, start, end, stays), [(start, end)]
    if user and user.site_limited:
        allowed = user.limit(analyser.installations.all())
        spans = [(max(start, stay.installed_at), min(end, stay.removed_at or end)) for stay in allowed]
    width = store.STRETCH_DAYS * 86_400
    for since, until in spans:
        low, high = max(int(since.timestamp()), extent[0] - 60), min(int(until.timestamp()), extent[1] + 60)
        for edge in range(low, high, width):
            found = store.values(analyser, edge, stop := min(edge + width, high), rules)
            yield found[found.ends <= stop]
