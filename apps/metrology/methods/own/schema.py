"""What a definition may hold. The same fields read the forms, the API and the file."""

from dataclasses import replace

from apps.metrology import units
from apps.metrology.inputs import CONCENTRATION, Field
from apps.metrology.methods import CheckSpec, Criterion, en14626, en14662_3
from apps.metrology.text import gettext_noop as _

# No built-in code starts like this, so a code alone says whether to look in the database.
PREFIX = "own-"
MAX_CHECKS, MAX_POINTS, MAX_READINGS = 40, 20, 100

# Where the formulae and forms come from. A definition takes none of their figures.
_CYCLIC_CHECKS = {
    **en14662_3.METHOD.checks,
    "gas_verification": en14662_3.with_certificate_allowance(en14662_3.GAS_VERIFICATION),
}
PATTERNS = {"continuous": en14626.METHOD, "cyclic": replace(en14662_3.METHOD, checks=_CYCLIC_CHECKS)}
COPIED, VALUE, PERCENT, CHECKLIST = "copied", "value", "percent", "checklist"
SIMPLE = (VALUE, PERCENT, CHECKLIST)
UNITS = (units.PPB, units.PPM, units.UG_M3, units.MG_M3)
LONG_TEXTS = ("action", "guide")


def _number(name: str, label: str, unit: str = "", help: str = "") -> Field:
    return Field(name, label, unit=unit, sign="positive", required=False, help=help)


def _flag(name: str, label: str) -> Field:
    return Field(name, label, "flag", required=False)


IDENTITY = (
    Field("name", _("Name"), "text", help=_("It is always shown with “network's own”.")),
    Field("reference", _("Your procedure"), "text", help=_("Such as SOP 12. Cited where a check cites nothing else.")),
    Field("pollutant", _("Pollutant"), "text", help=_("Such as O3. Limit values are found by this spelling.")),
    Field("unit", _("Unit of checks"), "choice", choices=UNITS),
    Field("report_unit", _("Unit of reported data"), "choice", choices=UNITS),
    Field("range_max", _("Top of the range"), sign="positive", help=_("In the unit of checks.")),
    Field(
        "to_mass",
        _("Factor to mass"),
        sign="positive",
        help=_("µg/m³ per nmol/mol, at 20 °C and 101.3 kPa."),
        usual=(0.02, 50),
    ),
    _number("to_mole", _("Factor to mole fraction"), help=_("nmol/mol per µg/m³. If empty, the exact inverse.")),
)
ABOUT = (
    Field("label", _("Name"), "text"),
    Field("reference", _("Your reference"), "text", required=False, help=_("If empty, the method's procedure.")),
    Field("action", _("What to do when it fails"), "text"),
    Field("guide", _("Guidance on the form"), "text", required=False),
)
TIMING = (
    Field("interval_days", _("Due every"), "count", _("days"), required=False),
    Field("interval_months", _("Or every"), "count", _("months"), required=False),
    Field("minutes", _("Usual time off ambient air"), "count", _("minutes"), required=False),
    Field("conditioning_minutes", _("Time to settle afterwards"), "count", _("minutes"), required=False),
    _flag("at_installation", _("Due at installation")),
    _flag("after_repair", _("Due after a repair")),
    _flag("retired", _("Retired: no longer due or offered")),
)
_UNIT = Field("unit", _("Unit of the readings"), "text", required=False, help=_("Such as l/min or nmol/mol."))
_SIMPLE = {
    VALUE: (
        Field("value_label", _("What is measured"), "text"),
        _UNIT,
        Field("lower", _("Lower limit"), required=False, help=_("A value at a limit passes.")),
        Field("upper", _("Upper limit"), required=False),
    ),
    PERCENT: (
        Field("value_label", _("Name of the percentage"), "text", help=_("100 × second reading / first reading.")),
        _UNIT,
        Field("reference_label", _("Name of the first reading"), "text"),
        Field("measured_label", _("Name of the second reading"), "text"),
        Field(
            "lower", _("Lower limit"), unit="%", required=False, usual=(0, 200), help=_("A value at a limit passes.")
        ),
        Field("upper", _("Upper limit"), unit="%", required=False, usual=(0, 200)),
    ),
    CHECKLIST: (
        Field("points", _("Points to meet"), "rows", at_most=MAX_POINTS, fields=(Field("label", _("Point"), "text"),)),
    ),
}
_COUNTS = {
    "calibration": (
        Field("zero_readings", _("Zero readings, at least"), "count"),
        Field("span_readings", _("Span readings, at least"), "count"),
    ),
    "repeatability": (Field("readings", _("Readings, at least"), "count"),),
    "lack_of_fit": (
        Field("readings", _("Readings at each level, at least"), "count"),
        Field("levels_percent", _("Levels to apply"), "readings", _("% of range"), sign="not_negative", at_least=3),
    ),
}


def is_concentration(unit: str) -> bool:
    return unit.startswith(CONCENTRATION)


def with_columns(spec: CheckSpec) -> list[Field]:
    return [*spec.fields, *(column for field in spec.fields for column in field.fields)]


def operators(spec: CheckSpec, criterion: Criterion) -> tuple[str, ...]:
    if spec.formula == "filter_lifetime":  # its formula compares too
        return (criterion.operator,)
    return ("<", "<=") if criterion.operator.startswith("<") else (">", ">=")


def _criterion(spec: CheckSpec, criterion: Criterion) -> Field:
    second = criterion.allowance
    fields = (
        Field("operator", _("Action when"), "choice", choices=operators(spec, criterion)),
        _number("limit", _("Limit"), criterion.unit, "" if criterion.limit else _("If empty, it is not judged.")),
        *([_number("allowance", _("And also beyond"), second.unit)] if second else []),
        Field("reference", _("Your reference"), "text", required=False),
    )
    return Field(criterion.key, criterion.label, "group", fields=fields)


def particulars(pattern: str, kind: str, of_type: str) -> tuple[Field, ...]:
    """The fields that depend on the type of check."""
    if of_type != COPIED:
        return _SIMPLE[of_type]
    spec = PATTERNS[pattern].checks[kind]
    criteria = tuple(_criterion(spec, one) for one in spec.criteria if one.adjustable)
    group = [Field("criteria", _("Criteria"), "group", fields=criteria)] if criteria else []
    return (*_COUNTS.get(kind, ()), *group)
