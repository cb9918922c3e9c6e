"""From a definition that has been read to the Method that the rest of AirQA works with."""

from collections.abc import Collection
from dataclasses import replace
from decimal import Decimal
from typing import Any

from apps.metrology.inputs import ANY_VALUE, CONCENTRATION, Field, Values
from apps.metrology.intervals import Interval
from apps.metrology.methods.own.schema import CHECKLIST, COPIED, PATTERNS, VALUE
from apps.metrology.methods.spec import CheckSpec, Criterion, Method, by_kind

MARK = "network's own"
_AFTER_ADJUSTMENT = {"zero_after": "zero_readings", "span_after": "span_readings"}


def _exact(number: Any) -> Any:
    return None if number is None else Decimal(repr(number))


def build(definition: Values, version: int) -> Method:
    to_mass = _exact(definition["to_mass"])
    active = {check["kind"] for check in definition["checks"] if not check.get("retired")}
    return Method(
        code=definition["code"],
        name=f"{definition['name']} ({MARK})",
        pollutant=definition["pollutant"],
        unit=definition["unit"],
        report_unit=definition["report_unit"],
        range_max=_exact(definition["range_max"]),
        to_mass=to_mass,
        to_mole=_exact(definition.get("to_mole")) or 1 / to_mass,
        checks=by_kind(*(_check(definition, check, active) for check in definition["checks"])),
        version=version,
    )


def _check(definition: Values, check: Values, active: Collection[str]) -> CheckSpec:
    clause = check.get("reference") or definition["reference"]
    spec = PATTERNS[definition["pattern"]].checks.get(check["kind"]) or CheckSpec(check["kind"], "", "", "", (), "")
    if check["type"] == COPIED:
        spec = _copied(spec, check, clause)
    elif check["type"] == CHECKLIST:
        spec = _checklist(spec, check, clause)
    else:
        spec = _measured(spec, check, clause, definition["unit"])
    spec = replace(
        _timed(spec, check),
        label=check["label"],
        clause=clause,
        action=check["action"],
        guide=check.get("guide", ""),
        remedy=spec.remedy if spec.remedy in active else "",
        satisfied_by=tuple(kind for kind in spec.satisfied_by if kind in active),
        capped_by=spec.capped_by if spec.capped_by in active else "",
        own=True,
    )
    if check.get("retired"):
        return replace(spec, retired=True, interval=None, at_installation=None, after=(), capped_by="")
    return spec


def _timed(spec: CheckSpec, check: Values) -> CheckSpec:
    days, months = check.get("interval_days", 0), check.get("interval_months", 0)
    after = [kind for kind in spec.after if kind != "repair"] + (["repair"] if check.get("after_repair") else [])
    return replace(
        spec,
        interval=Interval(days, months) if days or months else None,
        extension=None,
        at_installation=(spec.at_installation or Interval()) if check.get("at_installation") else None,
        after=tuple(after),
        minutes=check.get("minutes", 0),
        conditioning_minutes=check.get("conditioning_minutes", 0),
    )


def _copied(spec: CheckSpec, check: Values, clause: str) -> CheckSpec:
    return replace(
        spec,
        fields=tuple(_counted(field, check) for field in spec.fields),
        criteria=tuple(_criterion(one, check.get("criteria", {}).get(one.key), clause) for one in spec.criteria),
        levels_percent=tuple(check.get("levels_percent", ())),
        initial_levels_percent=(),
        initial_readings=0,
        level=spec.level if spec.level == 0 else None,  # Zero gas is the same for every pollutant.
        span_percent=None,
        zero_clause="",
    )


def _counted(field: Field, check: Values) -> Field:
    if field.name == "levels":
        columns = tuple(_counted(column, check) for column in field.fields)
        return replace(field, at_least=len(check["levels_percent"]), fields=columns)
    if field.type == "readings":
        return replace(field, at_least=check.get(_AFTER_ADJUSTMENT.get(field.name, field.name), field.at_least))
    return field


def _criterion(criterion: Criterion, given: Values | None, clause: str) -> Criterion:
    if given is None:
        return replace(criterion, clause=clause)
    second, allowed = criterion.allowance, _exact(given.get("allowance"))
    return replace(
        criterion,
        operator=given["operator"],
        limit=_exact(given.get("limit")),
        allowance=replace(second, limit=allowed) if second and allowed else None,
        clause=given.get("reference", clause),
    )


def _checklist(spec: CheckSpec, check: Values, clause: str) -> CheckSpec:
    fields = tuple(Field(f"point_{n}", point["label"], "flag") for n, point in enumerate(check["points"], 1))
    unmet = Criterion("unmet", "Points not met", "unmet", ">", Decimal(0), "", clause)
    return replace(spec, formula=CHECKLIST, fields=fields, criteria=(unmet,))


def _measured(spec: CheckSpec, check: Values, clause: str, method_unit: str) -> CheckSpec:
    label, unit = check["value_label"], CONCENTRATION if check.get("unit") == method_unit else check.get("unit", "")
    # The unit alone says nothing here: a lamp runs at 5 V and a converter at 325 °C.
    value = Field("value", label, unit=unit, usual=ANY_VALUE)
    fields: tuple[Field, ...] = (value,)
    quantity = "value"
    if check["type"] != VALUE:
        first = replace(value, name="reference", label=check["reference_label"], sign="positive")
        fields, quantity, unit = (
            (first, replace(value, name="measured", label=check["measured_label"])),
            "percentage",
            "%",
        )
    lower = Criterion("lower", label, quantity, "<", _exact(check.get("lower")), unit, clause, absolute=False)
    upper = replace(lower, key="upper", operator=">", limit=_exact(check.get("upper")))
    criteria = tuple(one for one in (lower, upper) if one.limit is not None)
    return replace(spec, formula=check["type"], fields=fields, criteria=criteria)
