"""A kind of check as the tablet needs it: its form, its limits, and what each field is expected to hold."""

from dataclasses import asdict

from django.utils.translation import gettext as _

from apps.calibrations.gases.offer import APPLY_GAS
from apps.calibrations.presentation import criterion_text
from apps.metrology import plausible
from apps.metrology.checks.history import FROM_HISTORY
from apps.metrology.inputs import CONCENTRATION, Field, Values
from apps.metrology.methods import CheckSpec, Criterion, Method
from apps.metrology.numbers import plain

_NIL: Values = {"value": 0}
_CERTIFIED: Values = {"certificate": "concentration"}
_APPLIED = [{"field": "gas_concentration"}, _CERTIFIED]
# By field name, where its expected value comes from: the first source that has one. `fills` also types it in.
EXPECTED: dict[str, list[Values]] = {
    "zero": [{"context": "baseline_zero"}, _NIL],
    "span": [
        {"context": "baseline_span"},
        {"context": "verified_span"},
        {"field": "certified"},
        _CERTIFIED,
        {"context": "former_span"},
    ],
    "old_readings": [{"context": "baseline_span"}],
    "certified": [_CERTIFIED],
    "gas_concentration": [_CERTIFIED | {"fills": True}],
    "gas_uncertainty_percent": [{"certificate": "uncertainty_percent", "fills": True}],
    "zero_readings": [_NIL],
    "zero_after": [_NIL],
    "span_readings": _APPLIED,
    "span_after": _APPLIED,
    "readings": [{"field": "concentration"}],
    "measured": [{"field": "reference"}],
}
# By kind of check, the kinds whose records `History` draws its context from.
_BASELINE_SETTERS = ("zero_span", "calibration", "bottle_change")
RESTS_ON = {
    "zero_span": _BASELINE_SETTERS,
    "bottle_change": _BASELINE_SETTERS,
    "calibration": ("calibration", "repeatability", "lack_of_fit"),
    "repeatability": ("lack_of_fit",),
    "gas_verification": ("gas_verification", "calibration", "repeatability"),
}


def _text(text: str) -> str:
    return text and _(text)


def _field(method: Method, field: Field) -> Values:
    return asdict(field) | {
        "label": _(field.label),
        "help": _text(field.help),
        "unit": method.unit_text(field.unit),
        "is_concentration": field.unit == CONCENTRATION,
        "usual": plausible.usual_range(field),
        "hint": _text(plausible.HINTS.get(field.unit, "")),
        "expected": EXPECTED.get(field.name, []),
        "fields": [_field(method, inner) for inner in field.fields],
    }


def _criterion(method: Method, criterion: Criterion) -> Values:
    second = criterion.allowance
    return asdict(criterion) | {
        "label": _(criterion.label),
        "also": [(quantity, _(label)) for quantity, label in criterion.also],
        "unit": method.unit_text(criterion.unit),
        "allowance": second and asdict(second) | {"unit": method.unit_text(second.unit)},
        "text": criterion_text(method, criterion),
    }


def describe(method: Method, spec: CheckSpec) -> Values:
    return plain(
        {
            "kind": spec.kind,
            "label": _(spec.label),
            "clause": f"{method.name}, {spec.clause}",
            "formula": spec.formula,
            "own": spec.own,
            "unit": method.unit,
            "guide": _text(spec.guide),
            "action": _text(spec.action),
            "fields": [_field(method, field) for field in spec.fields],
            "criteria": [_criterion(method, criterion) for criterion in spec.criteria],
            "from_history": FROM_HISTORY.get(spec.kind, ()),
            "rests_on": RESTS_ON.get(spec.kind, ()),
            "carries_to": [kind for kind, earlier in RESTS_ON.items() if spec.kind in earlier],
            "bears_on": spec.bears_on,
            "applies_gas": spec.kind in APPLY_GAS,
            "gases_as_in": APPLY_GAS.get(spec.kind),
            "remedy": spec.remedy_kind,
            "satisfied_by": spec.satisfied_by,
            "after": spec.after,
            "minutes": spec.minutes,
            "bare_clause": spec.clause,
            "level": spec.level,
            "span_percent": spec.span_percent,
            "zero_clause": spec.zero_clause,
            "levels_percent": spec.levels_percent,
            "initial_levels_percent": spec.initial_levels_percent,
            "initial_readings": spec.initial_readings,
            "complete_at_days": spec.complete_at_days,
        }
    )
