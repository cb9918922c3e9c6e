from collections import defaultdict
from collections.abc import Collection
from typing import Any

from django.db.models import QuerySet

from apps.accounts.models import User
from apps.analysers.selectors import analysers_for
from apps.comparisons.models import Comparison, Level, Result
from apps.core.models import Job
from apps.metrology.inputs import Values
from apps.metrology.numbers import plain

JOB = "comparison.evaluate"


def levels_of(comparison: Comparison) -> QuerySet[Level]:
    return Level.objects.filter(compound__comparison=comparison).select_related("compound").order_by("compound", "pk")


def current_results(comparison: Comparison) -> QuerySet[Result]:
    return Result.objects.filter(participant__comparison=comparison, state=Result.State.CURRENT)


def visible_analysers(user: User, comparison: Comparison) -> set[int]:
    """Anyone may read a comparison, but which of our analysers a participant is follows the site limit."""
    return set(analysers_for(user).filter(participations__comparison=comparison).values_list("pk", flat=True))


def inputs_of(comparison: Comparison) -> Values:
    """All that an evaluation rests on, as JSON. Participants are keyed by their ids."""
    results: dict[int, Values] = defaultdict(dict)
    for result in current_results(comparison):
        results[result.level_id][str(result.participant_id)] = {"id": result.pk, **result.values}
    series: dict[tuple[int, str], Values] = {}
    for level in levels_of(comparison):
        compound = level.compound
        about = {"compound": compound.name, "unit": compound.unit, "name": level.series, "basis": compound.basis}
        own = series.setdefault(
            (compound.pk, level.series), about | {"criteria": vars(compound.criteria), "levels": []}
        )
        reference = {"value": level.value, "standard_uncertainty": level.standard_uncertainty}
        own["levels"].append({"name": level.name, "reference": reference, "results": results[level.pk]})
    participants = {str(one.pk): {"name": one.name, "code": one.code} for one in comparison.participants.all()}
    return plain({"replicates": comparison.replicates, "participants": participants, "series": list(series.values())})


def behind(comparison_ids: Collection[int]) -> set[int]:
    """Return those of the comparisons whose newest evaluation is still to come, or has failed."""
    jobs = Job.objects.filter(kind=JOB, payload__comparison__in=list(comparison_ids)).order_by(
        "finished_at", "attempts"
    )
    waiting, failed = set(), {}
    for payload, finished_at, state in jobs.values_list("payload", "finished_at", "state"):
        if finished_at is None:
            waiting.add(payload["comparison"])
        else:
            failed[payload["comparison"]] = state == Job.State.FAILED
    return waiting | {pk for pk, last_failed in failed.items() if last_failed}


def work_on(comparison: Comparison) -> dict[str, Any]:
    jobs = Job.objects.filter(kind=JOB, payload__comparison=comparison.pk)
    # Jobs that a run has taken over are done at once, so the last to finish tells how it went.
    last = jobs.exclude(finished_at=None).order_by("finished_at", "attempts").last()
    return {
        "waiting": jobs.filter(finished_at=None).exists(),
        "failure": last.error if last and last.state == Job.State.FAILED else "",
    }
