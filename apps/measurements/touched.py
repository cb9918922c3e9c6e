"""The readings and ratified days that lie in a time which a move or an outage is about to change."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta

from django.db.models import Max, Min
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from apps.analysers.effects import back_dated
from apps.analysers.models import Analyser
from apps.measurements.clock import instant, standard_time
from apps.measurements.models import Block
from apps.measurements.ratifications.foresight import days_touched
from apps.measurements.ratifications.runs import days_from, in_words
from apps.measurements.ratifications.selectors import stored_ratified_days
from apps.metrology.consequences.spans import Span


def _extent_within(analyser: Analyser, span: Span) -> tuple[datetime, datetime] | None:
    """Return the ends of the first and the last reading in the span."""
    from apps.measurements import store  # It loads NumPy, which most commands never need.

    start, end = span.start.timestamp(), min(span.end, timezone.now()).timestamp()
    blocks = Block.objects.filter(analyser=analyser, batch__undone_at=None)
    blocks = blocks.filter(day__range=(start // store.DAY_S, end // store.DAY_S))
    edges = blocks.aggregate(first=Min("day"), last=Max("day"))
    if edges["first"] is None:
        return None
    # The first and the last day may hold nothing but readings from outside the span, so their neighbours are read too.
    inner = blocks.filter(day__gt=edges["first"], day__lt=edges["last"]).aggregate(first=Min("day"), last=Max("day"))
    ends: list[int] = []
    for day in {*edges.values(), *inner.values()} - {None}:
        for _batch, readings in store.parts(analyser, day * store.DAY_S, (day + 1) * store.DAY_S):
            ends += readings.ends[(readings.ends > start) & (readings.ends <= end)].tolist()
    return (instant(min(ends)), instant(max(ends))) if ends else None


def data_in_time(analyser: Analyser, spans: Sequence[Span]) -> Iterator[tuple[int, str]]:
    """Name the days and not the readings, so that a question which was confirmed stays the same while more arrive."""
    past = back_dated(spans)
    days: set[date] = set()
    for span in past:
        if extent := _extent_within(analyser, span):
            stay = analyser.installations.filter(installed_at__lte=span.start).select_related("site").last()
            zone = standard_time(stay.site if stay else analyser.site)
            # A reading that ends at midnight is of the day before.
            first, last = ((end - timedelta(seconds=1)).astimezone(zone).date() for end in extent)
            days.update(days_from(first, last))
    if days:
        yield 40, _("the readings of %s") % in_words(days)
    periods = [(span.start, span.ended_at) for span in past]
    if ratified := days_touched(analyser, stored_ratified_days(analyser), periods):
        text = ngettext(
            "%(count)d ratified day (%(days)s), which lapses if its data change",
            "%(count)d ratified days (%(days)s), which lapse if their data change",
            len(ratified),
        )
        yield 50, text % {"count": len(ratified), "days": in_words(ratified)}
