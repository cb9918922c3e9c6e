"""From one test's replicates to its findings, and from a study's results to its budget."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal, localcontext

from apps.metrology import inputs
from apps.metrology.errors import InputError, errors_under
from apps.metrology.inputs import Values
from apps.metrology.numbers import LARGEST, PRECISE, plain, show
from apps.metrology.samplers import analysis, budget, checklists, effects, readings, routine, sampling, spec, velocity
from apps.metrology.samplers.sources import Sources, Taken
from apps.metrology.samplers.spec import Procedure, Sampler, Trial
from apps.metrology.text import gettext_noop as _
from apps.metrology.text import quoted
from apps.metrology.type_approval.evaluate import FAILED, MISSING, PASSED

# Version 1 took the blank and the recovery as they were entered, and knew no shortfalls.
FORMULA_VERSION = 2
LOW_RANGE_PERCENT, HIGH_RANGE_PERCENT = spec.LOW_RANGE_PERCENT, spec.HIGH_RANGE_PERCENT
# In the order of work: later tests use the blank and the recovery.
PROCEDURES = {
    one.key: one
    for one in (
        sampling.ATMOSPHERE,
        analysis.BLANK,
        analysis.QUANTIFICATION,
        analysis.RECOVERY,
        sampling.UPTAKE,
        velocity.VELOCITY,
        sampling.LEAK,
        sampling.SHELF_LIFE,
        sampling.BACK_DIFFUSION,
        sampling.STORAGE,
        *effects.EFFECTS,
        *checklists.CHECKLISTS,
        budget.ESTIMATES,
        budget.STATED,
    )
}


def procedures(sampler: Sampler) -> dict[str, Procedure]:
    return {key: one for key, one in PROCEDURES.items() if sampler.impregnated or not one.impregnated_only}


def procedure(sampler: Sampler, key: str) -> Procedure:
    if key not in (known := procedures(sampler)):
        raise InputError("test", f"This sampler has no test {quoted(key)}. Use {', '.join(known)}.")
    return known[key]


@dataclass(frozen=True)
class Evaluated:
    """In JSON's types, ready to be stored."""

    data: Values
    verdict: str
    evaluation: Values


def _run(sampler: Sampler, test: Procedure, data: Values) -> Trial:
    t = Trial(sampler, data)
    with localcontext(PRECISE), errors_under("data"):
        test.formula(t)
    worked = (value for row in (*t.findings, *t.figures, *t.series, t.variances) for value in row.values())
    if any(isinstance(value, Decimal) and abs(value) > LARGEST**2 for value in worked):
        raise InputError("data", "These figures give an impossibly large result. Check their units.")
    return t


def _run_with(sampler: Sampler, test: Procedure, entered: Values, taken: Sequence[Taken]) -> Trial:
    """Run a test with the study's blank and recovery in place of those that were entered."""
    if routine.RECOVERY.name in entered:
        with errors_under("data"):
            routine.recovery_fraction(entered)
    try:
        t = _run(sampler, test, entered | {figure.field.name: figure.value for figure in taken})
    except InputError:
        # If the test's own figures are at fault, this raises as well. A wild source must not get it refused.
        t = _run(sampler, test, entered)
        t.unfinished = _("It cannot be worked out with the study's blank and recovery. Check those two tests.")
    for figure in taken:
        if figure.withdrawn:
            text = _("%(label)s: %(value)s %(unit)s comes from a result that was withdrawn. Record that test again.")
            names = {"label": figure.field.label, "value": show(figure.value), "unit": figure.field.unit}
            t.shortfalls.append(text % names)
    return t


def evaluate(sampler: Sampler, test: Procedure, data: object, sources: Sources | None = None) -> Evaluated:
    """Judge one test. If it was not made as required, its figures can fail it but cannot pass it."""
    entered = inputs.read_part("data", test.fields, data)
    taken = (sources or Sources()).taken(entered, test.own_blank)
    t = _run_with(sampler, test, entered, taken)
    shortfalls = [] if t.unfinished else [readings.sameness(test, entered), *t.shortfalls]
    t.shortfalls = list(dict.fromkeys(filter(None, shortfalls)))
    failed = any(finding["state"] == FAILED for finding in t.findings)
    if t.shortfalls and not failed:
        t.unfinished = " ".join(t.shortfalls)
    parts = ("findings", "figures", "series", "variances", "unfinished", "shortfalls")
    evaluation = {name: getattr(t, name) for name in parts} | {
        "deviations": list(dict.fromkeys(t.deviations)),
        "sampler": vars(sampler),
        "taken": {figure.field.name: figure.value for figure in taken},
        "formula_version": FORMULA_VERSION,
    }
    return Evaluated(plain(entered), MISSING if t.unfinished else FAILED if failed else PASSED, plain(evaluation))


class Budget:
    """`derived` comes from the tests and `stated` from elsewhere. Each fills the other's gaps."""

    def __init__(self, evaluations: Mapping[str, Values]) -> None:
        self.derived: dict[str, Decimal] = {}
        self.stated: dict[str, Decimal] = {}
        for test, evaluation in evaluations.items():
            # A test with a shortfall cannot pass the budget, but its figures can fail it.
            if evaluation.get("shortfalls") or not evaluation.get("unfinished"):
                own = self.stated if test == budget.STATED.key else self.derived
                own.update({key: Decimal(str(value)) for key, value in evaluation.get("variances", {}).items()})
        self.missing = budget.missing(self.derived | self.stated)
        self.totals = {} if self.missing else budget.combine(self.stated | self.derived)
        self.stated_totals = budget.combine(self.derived | self.stated) if self.stated and self.totals else {}

    @property
    def expanded(self) -> Decimal | None:
        """The larger, so that no stated figure can hide what the tests show."""
        return max((one["expanded"] for one in (self.totals, self.stated_totals) if one), default=None)

    def expanded_with(self, variances: Mapping[str, Decimal]) -> Decimal | None:
        """Return the expanded uncertainty with each of these components in place of a smaller one."""
        if self.missing:
            return None
        sides = (self.stated | self.derived, self.derived | self.stated)
        raised = (side | {key: max(value, side.get(key, value)) for key, value in variances.items()} for side in sides)
        return max(budget.combine(side)["expanded"] for side in raised)
