"""Storing an evaluation whenever the inputs have changed."""

from collections.abc import Collection

from django.db import transaction

from apps.comparisons import selectors
from apps.comparisons.models import Comparison, Evaluation
from apps.comparisons.services import outcomes
from apps.core import audit
from apps.core.snapshot import consistent_view
from apps.metrology import inputs
from apps.metrology.comparison import schema
from apps.metrology.comparison.level import FORMULA_VERSION
from apps.metrology.comparison.series import evaluate_series
from apps.metrology.inputs import Values
from apps.metrology.numbers import plain


def lock(pk: int) -> Comparison:
    return Comparison.objects.select_for_update(no_key=True).get(pk=pk)


def _exact(level: Values) -> Values:
    results = {
        key: schema.read_result({field.name: given[field.name] for field in schema.RESULT})
        for key, given in level["results"].items()
    }
    return {"reference": inputs.read(schema.REFERENCE, level["reference"]), "results": results}


def _compute(given: Values) -> list[Values]:
    return [
        plain(
            evaluate_series([*map(_exact, one["levels"])], schema.read_criteria(one["criteria"]), given["replicates"])
        )
        for one in given["series"]
    ]


def bring_up_to_date(pk: int, afresh: Collection[int] = ()) -> Evaluation:
    """Computes outside the lock, so that it holds up no other write. Only if an input changed meanwhile, inside."""
    with consistent_view():
        given = selectors.inputs_of(Comparison.objects.get(pk=pk))
    results = _compute(given)
    with transaction.atomic():
        comparison = lock(pk)
        now, last = selectors.inputs_of(comparison), comparison.evaluations.last()
        if last is None or (last.inputs, last.formula_version) != (now, FORMULA_VERSION):
            fresh = Evaluation(
                comparison=comparison,
                number=last.number + 1 if last else 1,
                formula_version=FORMULA_VERSION,
                inputs=now,
                results=results if now == given else _compute(now),
            )
            last = audit.save(None, fresh)
        outcomes.file_with_analysers(comparison, last, afresh)
        return last
