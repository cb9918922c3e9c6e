"""A manifold's pressure drop is measured once, and judged for each analyser that draws from it (9.6.3.1)."""

from collections.abc import Collection, Iterator
from datetime import datetime

from django.db.models import QuerySet

from apps.analysers.models import Analyser, Installation
from apps.calibrations.models import IS_EVIDENCE, Check, Evaluation
from apps.calibrations.requirements import method_in_force
from apps.core.codes import former_codes
from apps.core.models import AuditEvent
from apps.metrology.checks.evaluate import EVIDENCE_VERSION
from apps.metrology.inputs import Values
from apps.metrology.methods.common import PRESSURE_TEST
from apps.metrology.methods.spec import MANIFOLD
from apps.metrology.numbers import plain


def _sensitivities(analyser: Analyser) -> Iterator[tuple[float, float]]:
    """Yield its sensitivity with the concentration it was tested at: the model's, then any typed in its own tests."""
    if approved := analyser.model and analyser.model.characteristics.get("pressure"):
        yield approved["value"], approved["at"]
    own = analyser.checks.filter(IS_EVIDENCE, kind=PRESSURE_TEST, data__has_key="sensitivity")
    for typed in own.reverse().values_list("data", flat=True)[:1]:
        factor = float(analyser.method.factor(typed.get("unit", analyser.method.unit), analyser.method.unit))
        yield typed["sensitivity"] * factor, typed["sensitivity_at"] * factor


def is_shared_pressure_test(check: Check) -> bool:
    return check.kind == PRESSURE_TEST and check.bears_on == MANIFOLD


def _sharing(check: Check) -> QuerySet[Installation]:
    """Return the stays of the other analysers that drew from the manifold when the check was made."""
    if check.installation is None or check.installation.manifold_id is None:
        return Installation.objects.none()
    sharing = Installation.objects.filter(manifold=check.installation.manifold_id, installed_at__lte=check.performed_at)
    return sharing.exclude(removed_at__lte=check.performed_at).exclude(analyser=check.analyser_id)


def _described(sharing: QuerySet[Installation]) -> list[Values]:
    neighbours = []
    for analyser in Analyser.objects.filter(installations__in=sharing).select_related("model"):
        method = method_in_force(analyser)
        if (spec := method.checks.get(PRESSURE_TEST)) is None or spec.retired:
            continue
        criterion = spec.criteria[0]
        neighbour = {"code": analyser.code, "unit": method.unit, "clause": criterion.clause}
        rule = {"operator": criterion.operator, "limit": criterion.limit}
        allowance = {"allowance": criterion.allowance.limit} if criterion.allowance else {}
        sensitivity = dict(zip(("sensitivity", "sensitivity_at"), next(_sensitivities(analyser), ()), strict=False))
        neighbours.append(plain(neighbour | rule | allowance | sensitivity))
    return neighbours


def neighbours_context(check: Check) -> Values:
    """Return, for the check's context, each other analyser on its manifold with its own figures and criterion."""
    neighbours = _described(_sharing(check))
    return {"on_manifold": neighbours} if neighbours else {}


def _was_resumed(stay_id: int | None, check: Check) -> bool:
    """Tell whether the move, swap or removal that ended a stay was withdrawn after the check had come in."""
    about = AuditEvent.objects.filter(object_type=Installation._meta.label_lower, object_id=str(stay_id))
    return about.filter(action="installation.resumed", at__gte=check.first_received_at).exists()


def neighbours_again(check: Check, earlier: Evaluation) -> Values:
    """Return the neighbours of a check that was judged before, as the installations stand today.

    Those that were there keep their figures. One that was not there is left out, and one that was kept apart from the
    check only by a withdrawn entry is added.
    """
    sharing, former = _sharing(check), former_codes(Analyser)
    unjudged = dict(sharing.values_list("analyser__code", "pk"))
    neighbours = []
    for neighbour in earlier.context.get("on_manifold", ()):
        if unjudged.pop(former.get(neighbour["code"], neighbour["code"]), None):
            neighbours.append(neighbour)
    if unjudged and earlier.formula_version >= EVIDENCE_VERSION:
        is_back = _was_resumed(check.installation_id, check)
        rejoined = [pk for pk in unjudged.values() if is_back or _was_resumed(pk, check)]
        neighbours += _described(sharing.filter(pk__in=rejoined))
    return {"on_manifold": neighbours} if neighbours else {}


def with_other_neighbours(analysers: Collection[Analyser], since: datetime) -> list[Check]:
    """Return their pressure tests that were judged for other analysers than those that were on the manifold."""
    tests = Check.objects.filter(analyser__in=analysers, kind=PRESSURE_TEST, bears_on=MANIFOLD, performed_at__gte=since)
    return [
        test
        for test in tests.filter(state=Check.State.CURRENT).select_related("analyser", "installation", "evaluation")
        if neighbours_again(test, test.evaluation).get("on_manifold") != test.evaluation.context.get("on_manifold")
    ]
