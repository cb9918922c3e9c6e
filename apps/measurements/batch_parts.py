"""What a reader with a site limit gets of a batch and of its source file."""

from collections.abc import Iterator
from datetime import datetime
from math import isnan
from typing import Any

from django.http.response import HttpResponseBase

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.analysers.parts import Part, Viewpoint
from apps.core.exports import csv_response
from apps.measurements import parts, selectors
from apps.measurements.clock import instant
from apps.measurements.models import Batch, Feed
from apps.measurements.services import conflicts
from apps.metrology.series import flags

_STATUSES = {flags.USABLE: "ok", flags.SOURCE_INVALID: "invalid", flags.SOURCE_MAINTENANCE: "maintenance"}


def batch_as_seen(viewpoint: Viewpoint, batch: Batch) -> Batch:
    """Give the batch the times and counts of the reader's part.

    Which readings were repeats is not kept for each of them, so a part counts those that it holds as stored.
    """
    part = parts.part_of_batch(viewpoint, batch)
    stay = part.stays[-1] if part.stays else None
    if part.is_whole:
        return viewpoint.copy_at(batch, stay)
    first_end, last_end, count = parts.extent_of(part, batch)
    clashing = conflicts.count_conflicts(batch, lambda ends: parts.is_in(part, ends))
    counts = {"stored": count - clashing, "duplicates": 0, "conflicts": clashing}
    return viewpoint.copy_at(batch, stay, first_end=first_end, last_end=last_end, is_part=True, **counts)


def conflicts_as_seen(viewpoint: Viewpoint, batch: Batch) -> list[dict[str, Any]]:
    part = parts.part_of_batch(viewpoint, batch)
    return conflicts.conflicts_of(batch, lambda ends: parts.is_in(part, ends))


def may_have_file(user: User, batch: Batch) -> bool:
    """Tell whether all the readings that were ever taken from the batch's file are the user's to see.

    A file with a column for each site is imported once for each of them.
    """
    if not user.site_limited:
        return True
    viewpoint = Viewpoint.of(user)
    of_file = Batch.objects.filter(file__sha256=batch.file.sha256 if batch.file else "")
    if of_file.exclude(pk__in=selectors.batches_for(user).values("pk")).exists():
        return False
    return all(parts.part_of_batch(viewpoint, other).is_whole for other in of_file)


def extract(viewpoint: Viewpoint, batch: Batch) -> HttpResponseBase:
    """Return the reader's readings of the batch as a CSV file, which stands in for a source file that holds more."""
    rows = _rows(parts.part_of_batch(viewpoint, batch), batch)
    return csv_response(f"batch-{batch.pk}-extract", ["end", "value", "unit", "status"], rows)


def _rows(part: Part, batch: Batch) -> Iterator[list[object]]:
    for readings in parts.readings_in(part, batch):
        for end, value, code in zip(*(column.tolist() for column in vars(readings).values()), strict=True):
            yield [f"{instant(end):%Y-%m-%dT%H:%M:%SZ}", None if isnan(value) else value, batch.unit, _STATUSES[code]]


def synced_to(user: User, analyser: Analyser) -> datetime | None:
    """Return the end of the newest reading that a station has sent or, once it has left, that of the user's sites.

    The station that it has left may still have a backlog to send, and goes on from this time.
    """
    if not analyser.elsewhere:
        return Feed.objects.filter(analyser=analyser).values_list("synced_to", flat=True).first()
    sent = selectors.batches_for(user).filter(analyser=analyser, source=Batch.Source.STATION, undone_at=None)
    newest = sent.order_by("last_end").last()
    return batch_as_seen(Viewpoint.of(user), newest).last_end if newest else None
