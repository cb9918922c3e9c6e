"""How a test was run, held against 8.4.2 (Table 2, the gases) or 8.5.2 and 8.5.3. Departures are deviations."""

from decimal import Decimal

from apps.metrology.errors import InputError
from apps.metrology.inputs import Field, Values
from apps.metrology.text import gettext_noop as _
from apps.metrology.type_approval.common import group
from apps.metrology.type_approval.spec import Parameter, Procedure, Programme, Trial

FIELD_GAS_PERCENT = Decimal(5)
_STATION = Parameter("station_temperature", _("Station temperature"), "°C", Decimal(4))
_FIELD_RULES = (
    Field("traffic_site", _("The station is within 10 m of the kerb"), "flag"),
    Field("not_adjusted", _("No manual adjustment was made"), "flag"),
)
_TRACEABLE = Field("traceable", _("The gases are traceable"), "flag")
_GASES = (
    Field("gas", _("Gases and their certificates"), "text"),
    Field("gas_percent", _("Expanded uncertainty of the test gas"), unit="%", sign="positive"),
)


def _parameters(programme: Programme, procedure: Procedure) -> list[Parameter]:
    return [_STATION] if procedure.in_field else [p for p in programme.parameters if p.name != procedure.varies]


def _rules(programme: Programme, procedure: Procedure) -> list[Field]:
    return [*(_FIELD_RULES if procedure.in_field else programme.laboratory_rules), *[_TRACEABLE] * procedure.uses_gas]


def _observed(parameter: Parameter) -> Field:
    names = {"set": _("Set point"), "min": _("Lowest"), "max": _("Highest")}
    fields = [Field(name, label, unit=parameter.unit) for name, label in names.items()]
    return group(parameter.name, parameter.label, *fields[parameter is _STATION :], required=False)


def fields(programme: Programme, procedure: Procedure) -> tuple[Field, ...]:
    test_gas, zero_gas = (
        [
            Field(i.name, i.label, unit=i.unit, sign="not_negative")
            for i in programme.impurities
            if zero or i.in_test_gas
        ]
        for zero in (False, True)
    )
    purity = (
        group("test_gas", _("Impurities, test gas"), *test_gas, required=False),
        group("zero_gas", _("Impurities, zero gas"), *zero_gas, required=False),
    )
    return (
        Field("equipment", _("Equipment"), "text"),
        Field("settings", _("Settings of the analyser"), "text"),
        *(_GASES if procedure.uses_gas else ()),
        *_rules(programme, procedure),
        Field("deviation", _("Any other departure from the standard"), "text", required=False),
        *map(_observed, _parameters(programme, procedure)),
        *(purity if procedure.uses_gas else ()),
    )


def hold(t: Trial, given: Values) -> None:
    clause = "8.5.2, 8.5.3" if t.procedure.in_field else "8.4.2"
    for rule in _rules(t.programme, t.procedure):
        if not given[rule.name]:
            t.deviations.append(f"Not met: {rule.label[0].lower()}{rule.label[1:]} ({clause}).")
    if t.procedure.in_field and t.procedure.uses_gas and not given["not_adjusted"]:
        t.shows_nothing.append(
            "The analyser was adjusted by hand during the field test, which hides its drift (8.5.3)."
        )
    for parameter in _parameters(t.programme, t.procedure):
        _hold_parameter(t, parameter, given.get(parameter.name))
    if t.procedure.uses_gas:
        _hold_gases(t, given)
    if "deviation" in given:
        t.deviations.append(given["deviation"])


def _hold_parameter(t: Trial, parameter: Parameter, seen: Values | None) -> None:
    clause = "8.5.2" if parameter is _STATION else "Table 2"
    if seen is None:
        t.deviations.append(f"{parameter.label} was not recorded ({clause}).")
        return
    if seen["min"] > seen["max"]:
        raise InputError(f"{parameter.name}.max", "Must not be below the lowest value.")
    centre = seen.get("set", Decimal(20))
    if parameter.set_point:
        t.expect(f"{parameter.label}, set point", centre, *parameter.set_point, parameter.unit, clause)
    slack = abs(centre) * parameter.stability / 100 if parameter.relative else parameter.stability
    for value in sorted({seen["min"], seen["max"]}):
        t.expect(parameter.label, value, centre - slack, centre + slack, parameter.unit, clause)


def _hold_gases(t: Trial, given: Values) -> None:
    most, clause = (FIELD_GAS_PERCENT, "8.5.3") if t.procedure.in_field else (t.programme.gas_percent, "8.4.2.3")
    t.expect("Uncertainty of the test gas", given["gas_percent"], 0, most, "%", clause)
    t.require("Uncertainty of the test gas", given["gas_percent"], 0, 2 * most, "%", clause)
    for name, gas in (("test_gas", "test gas"), ("zero_gas", "zero gas")):
        if name not in given:
            t.deviations.append(f"The purity of the {gas} was not recorded (8.4.2.3).")
            continue
        for one in t.programme.impurities:
            in_zero = one.in_interferent_zero_gas if t.procedure.interferents else one.in_zero_gas
            if limit := one.in_test_gas if name == "test_gas" else in_zero:
                t.expect(f"{one.label} in the {gas}", given[name][one.name], 0, limit, one.unit, "8.4.2.3")
