"""A manifold's pressure drop is measured once, and judged for each analyser that draws from it (9.6.3.1)."""

from collections.abc import Iterator

from apps.analysers.models import Analyser, Installation
from apps.calibrations.models import IS_EVIDENCE, Check
from apps.calibrations.requirements import method_in_force
from apps.metrology.inputs import Values
from apps.metrology.methods.common import PRESSURE_TEST
from apps.metrology.numbers import plain


def _sensitivities(analyser: Analyser) -> Iterator[tuple[float, float]]:
    """Yield its sensitivity with the concentration it was tested at: the model's, then any typed in its own tests."""
    if approved := analyser.model and analyser.model.characteristics.get("pressure"):
        yield approved["value"], approved["at"]
    own = analyser.checks.filter(IS_EVIDENCE, kind=PRESSURE_TEST, data__has_key="sensitivity")
    for typed in own.reverse().values_list("data", flat=True)[:1]:
        factor = float(analyser.method.factor(typed.get("unit", analyser.method.unit), analyser.method.unit))
        yield typed["sensitivity"] * factor, typed["sensitivity_at"] * factor


def neighbours_context(check: Check) -> Values:
    """Return, for the check's context, each other analyser on its manifold with its own figures and criterion."""
    if check.installation is None or check.installation.manifold_id is None:
        return {}
    sharing = Installation.objects.filter(manifold=check.installation.manifold_id, installed_at__lte=check.performed_at)
    sharing = sharing.exclude(removed_at__lte=check.performed_at).exclude(analyser=check.analyser_id)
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
    return {"on_manifold": neighbours} if neighbours else {}
