"""Working off an analyser's stale periods without holding up other writers.

Each stretch is worked out with no lock held. A short transaction then makes sure that nothing which bears on the
stretch has come in meanwhile, writes it, and takes it out of the stale periods. So the work can be killed at any
point, and several processes can do it at once.
"""

from math import inf

from apps.analysers import methods
from apps.analysers.models import Analyser
from apps.analysers.selectors import with_relations
from apps.analysers.services import lock_one
from apps.core.steps import Steps
from apps.measurements.clock import instant
from apps.measurements.models import Batch, Stale
from apps.measurements.services import days
from apps.measurements.services.freshness import Span, as_period, as_span, merged


def catch_up(analyser_id: int) -> None:
    steps = Steps()
    # The marks are read before the records, so a record that the work has missed shows as a mark that it has missed.
    while marks := _stored_marks(analyser_id):
        methods.forget()
        analyser = with_relations().get(pk=analyser_id)
        for start, end in merged(marks.values()):
            if not _work_off(days.Recomputation(analyser, start, end), marks, steps):
                break


def _work_off(recomputation: days.Recomputation, marks: dict[int, Span], steps: Steps) -> bool:
    """Write the recomputation's stretches. Return False if the records have changed, and must be read again."""
    analyser_id = recomputation.analyser.pk
    batches = Batch.objects.filter(analyser=analyser_id)
    for start, end in recomputation.periods():
        newest_batch = batches.order_by("pk").values_list("pk", flat=True).last() or 0
        stretch = recomputation.work_out(start, end)
        with steps.next():
            analyser, marks_now = lock_one(analyser_id), _stored_marks(analyser_id)
            reach = start - days.REACH_S, end + days.REACH_S
            # A mark is never edited, so one that another process has worked on has a new id or is gone.
            if _touching(marks_now, *reach) != _touching(marks, *reach):
                return False
            # A station's sync leaves no mark: it writes its own days, which this stretch must not undo.
            synced = batches.filter(pk__gt=newest_batch).values_list("first_end", "last_end")
            if any(first.timestamp() <= reach[1] and last.timestamp() >= reach[0] for first, last in synced):
                # Trying again without the lock might never end while a station is catching up.
                stretch = days.Recomputation(analyser, start, end).work_out(start, end)
            days.write(analyser, stretch)
            _clear(analyser, marks, start, end)
    return True


def _stored_marks(analyser_id: int) -> dict[int, Span]:
    rows = Stale.objects.filter(analyser=analyser_id).values_list("pk", "start", "end")
    return {pk: as_span((start, end)) for pk, start, end in rows}


def _touching(marks: dict[int, Span], start: float, end: float) -> dict[int, Span]:
    return {pk: span for pk, span in marks.items() if span[0] <= end and span[1] >= start}


def _clear(analyser: Analyser, marks: dict[int, Span], start: float, end: float) -> None:
    """Take a period out of the marks, both in the database and in `marks`. Earlier time has been cleared before."""
    done = _touching(marks, start, end)
    Stale.objects.filter(pk__in=done).delete()
    for pk in done:
        del marks[pk]
    if (until := max((span[1] for span in done.values()), default=-inf)) > end:
        rest = Stale.objects.create(analyser=analyser, start=instant(end), end=as_period((end, until))[1])
        marks[rest.pk] = end, until
