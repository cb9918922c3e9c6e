"""From one test's replicates to its findings, and from a study's results to its budget."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal, localcontext

from apps.metrology import inputs
from apps.metrology.errors import InputError, errors_under
from apps.metrology.inputs import Values
from apps.metrology.numbers import LARGEST, PRECISE, plain
from apps.metrology.samplers import analysis, budget, checklists, effects, sampling, velocity
from apps.metrology.samplers.spec import Procedure, Sampler, Trial
from apps.metrology.text import quoted
from apps.metrology.type_approval.evaluate import FAILED, MISSING, PASSED

FORMULA_VERSION = 1
# EN 482: the expanded uncertainty allowed, in %, from 0.1 to 0.5 LV and from there to 2 LV.
LOW_RANGE_PERCENT, HIGH_RANGE_PERCENT = 50, 30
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


def evaluate(sampler: Sampler, test: Procedure, data: object) -> Evaluated:
    t = Trial(sampler, inputs.read_part("data", test.fields, data))
    with localcontext(PRECISE), errors_under("data"):
        test.formula(t)
    worked = (value for row in (*t.findings, *t.figures, *t.series, t.variances) for value in row.values())
    if any(isinstance(value, Decimal) and abs(value) > LARGEST**2 for value in worked):
        raise InputError("data", "These figures give an impossibly large result. Check their units.")
    failed = any(finding["state"] == FAILED for finding in t.findings)
    evaluation = {name: getattr(t, name) for name in ("findings", "figures", "series", "variances", "unfinished")}
    evaluation |= {
        "deviations": list(dict.fromkeys(t.deviations)),
        "sampler": vars(sampler),
        "formula_version": FORMULA_VERSION,
    }
    return Evaluated(plain(t.data), MISSING if t.unfinished else FAILED if failed else PASSED, plain(evaluation))


class Budget:
    """`derived` comes from the tests and `stated` from elsewhere. Each fills the other's gaps."""

    def __init__(self, evaluations: Mapping[str, Values]) -> None:
        self.derived: dict[str, Decimal] = {}
        self.stated: dict[str, Decimal] = {}
        for test, evaluation in evaluations.items():
            if not evaluation.get("unfinished"):
                own = self.stated if test == budget.STATED.key else self.derived
                own.update({key: Decimal(str(value)) for key, value in evaluation.get("variances", {}).items()})
        self.missing = budget.missing(self.derived | self.stated)
        self.totals = {} if self.missing else budget.combine(self.stated | self.derived)
        self.stated_totals = budget.combine(self.derived | self.stated) if self.stated and self.totals else {}

    @property
    def expanded(self) -> Decimal | None:
        """The larger, so that no stated figure can hide what the tests show."""
        return max((one["expanded"] for one in (self.totals, self.stated_totals) if one), default=None)
