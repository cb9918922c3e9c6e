"""What the two programmes have in common."""

from decimal import Decimal

from apps.metrology.inputs import ANY_VALUE, Field
from apps.metrology.inputs import CONCENTRATION as C
from apps.metrology.text import gettext_noop as _
from apps.metrology.type_approval import field, laboratory
from apps.metrology.type_approval.spec import Limit, Parameter, Procedure

MAX_SERIES = 30_000
NOMINAL_TEMPERATURE = (Decimal(20), Decimal(23))


def readings(name: str, label: str, count: int, discard: int = 0) -> Field:
    return Field(name, label, "readings", C, at_least=count, at_most=200, discard=discard)


def column(name: str, label: str, unit: str, help: str = "", required: bool = True) -> Field:
    return Field(name, label, "readings", unit, required, at_least=8, at_most=MAX_SERIES, help=help, usual=ANY_VALUE)


def group(name: str, label: str, *fields: Field, required: bool = True) -> Field:
    return Field(name, label, "group", required=required, fields=fields)


def rows(name: str, label: str, count: int, *fields: Field, help: str = "") -> Field:
    return Field(name, label, "rows", required=count > 0, at_least=count, at_most=60, fields=fields, help=help)


def zero(count: int) -> Field:
    return readings("zero", _("Zero gas"), count)


def span(count: int, discard: int = 0) -> Field:
    return readings("span", _("Test gas"), count, discard)


def setting(unit: str) -> Field:
    return Field("at", _("Setting"), unit=unit)


def ends(unit: str, *series: Field) -> tuple[Field, ...]:
    return GAS, group("low", _("Low"), setting(unit), *series), group("high", _("High"), setting(unit), *series)


def drift_series(*series: Field) -> tuple[Field, ...]:
    hours = Field("hours", _("Time between the series"), unit="h", sign="positive")
    return GAS, hours, group("start", _("Start"), *series), group("end", _("End"), *series)


def drift_checks(start: tuple[Field, Field], count: int) -> tuple[Field, ...]:
    stated = Field(
        "maintenance_days", _("Manufacturer's maintenance period"), unit="d", required=False, sign="positive"
    )
    checks = rows("checks", _("Check"), 1, _DAY, zero(count), span(count), help=_("Days count from the calibration."))
    return GAS, stated, group("start", _("After the calibration"), *start), checks


def parallel_series(help: str) -> tuple[Field, ...]:
    return (
        column("hours", _("Time since the start"), "h", help),
        column("first", _("This analyser"), C),
        column("second", _("The analyser beside it"), C),
    )


GAS = Field("concentration", _("Concentration applied"), unit=C, sign="positive")
MIXTURE = Field("mixture_percent", _("Expanded uncertainty of the mixtures"), unit="%", sign="positive")
_DAY = Field("day", _("Day"), unit="d", sign="positive")

PRESSURE = Parameter("pressure", _("Sample gas pressure"), "kPa", Decimal("0.2"))
SURROUNDING = Parameter(
    "surrounding_temperature", _("Surrounding temperature"), "°C", Decimal(2), set_point=NOMINAL_TEMPERATURE
)
VOLTAGE = Parameter("voltage", _("Line voltage"), "V", Decimal(1), relative=True)
LABORATORY_RULES = (
    Field("warmed_up", _("The analyser had warmed up"), "flag"),
    Field("filter_fitted", _("The particle filter was fitted"), "flag"),
)
DRIFT_METHOD = _(
    "Zero and span are read after the calibration and then at intervals, with no adjustment in between. Each check is "
    "compared with the start; the span change, less the zero change, is taken relative to the later span reading. The "
    "unattended period ends two weeks before the first check beyond a limit, or with the manufacturer's maintenance "
    "period. The largest drifts within that period count."
)


def lack_of_fit(clause: str, percent: str, count: int, discard: int, order: str) -> Procedure:
    level = Field("concentration", _("Applied"), unit=C, sign="not_negative")
    return Procedure(
        "lack_of_fit",
        _("Lack of fit"),
        clause,
        laboratory.lack_of_fit,
        (
            Field("dilution_percent", _("Uncertainty of the dilution ratios"), unit="%", sign="not_negative"),
            rows("levels", _("Level"), 6, level, readings("readings", _("Readings"), count, discard), help=order),
        ),
        (
            Limit("3a", "max_residual_percent", _("Largest residual above zero"), Decimal(percent), "%"),
            Limit("3b", "zero_residual", _("Residual at zero"), Decimal("0.5")),
        ),
        _(
            "Six or more levels, zero among them, are read in turn. A straight line is fitted to every reading that "
            "counts (Annex A). A residual is a level's mean less the line, in % of the level."
        ),
        ("lack_of_fit",),
    )


def sensitivity(name: str, label: str, clause: str, row: str, limit: str, unit: str, *series: Field) -> Procedure:
    per = "K" if unit == "°C" else unit
    return Procedure(
        name,
        label,
        clause,
        laboratory.sensitivity,
        ends(unit, *series),
        (Limit(row, "coefficient", label, Decimal(limit), f"{C}/{per}"),),
        _(
            "The same gas is read at a low and at a high setting. The coefficient is the difference of the two means "
            "over the difference of the settings, without its sign. Where zero is read too, the larger one counts."
        ),
        (name,),
        varies=name,
    )


def port_difference(clause: str, row: str, count: int, discard: int) -> Procedure:
    label = _("Difference between sample and calibration port")
    return Procedure(
        "port_difference",
        label,
        clause,
        laboratory.port_difference,
        (
            GAS,
            readings("sample", _("Sample port"), count, discard),
            readings("calibration", _("Calibration port"), count, discard),
        ),
        (Limit(row, "difference_percent", label, Decimal(1), "%"),),
        _("Span gas is read through each port. The difference of the means is given in % of the gas's concentration."),
        ("port_difference",),
    )


def availability(row: str) -> Procedure:
    fault = _DAY, Field("hours", _("Data lost"), unit="h", sign="positive"), Field("nature", _("What happened"), "text")
    return Procedure(
        "availability",
        _("Availability"),
        "8.5.7",
        field.availability,
        (
            Field("total_hours", _("Length of the field test"), unit="h", sign="positive", usual=(24, 17_568)),
            Field("service_hours", _("Calibration, conditioning and maintenance"), unit="h", sign="not_negative"),
            rows("faults", _("Malfunction"), 0, *fault, help=_("List every other period without valid data.")),
        ),
        (Limit(row, "availability_percent", _("Availability"), Decimal(90), "%", ">"),),
        _(
            "Every malfunction is logged. The time with valid data is given in % of the field test's length, from "
            "which calibration, conditioning and maintenance are first taken off."
        ),
        in_field=True,
        uses_gas=False,
    )
