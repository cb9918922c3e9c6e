"""The formulae of the laboratory test (8.4). Formula numbers are given as CO / benzene."""

from decimal import Decimal
from typing import NamedTuple

from apps.metrology.checks.lack_of_fit import fit
from apps.metrology.errors import InputError
from apps.metrology.inputs import Values
from apps.metrology.numbers import settle, show
from apps.metrology.statistics import mean, standard_deviation
from apps.metrology.type_approval.evidence import hold_scatter
from apps.metrology.type_approval.spec import Trial, positive

DILUTION_PERCENT = Decimal("1.5")
# In % of the range: a level further from the prescribed one is a deviation, or does not stand for it at all.
LEVEL_SLACK_PERCENT, USABLE_LEVEL_PERCENT = 5, 10
WATER = Decimal(19)  # mmol/mol
ORGANIC_COMPOUND = Decimal(5)  # µg/m³ of each in benzene's Table 7
# By name: label, the concentration of Table 1 and its unit.
INTERFERENTS = {
    "h2o": ("H₂O", WATER, "mmol/mol"),
    "co2": ("CO₂", Decimal(500), "µmol/mol"),
    "no": ("NO", Decimal(1), "µmol/mol"),
    "n2o": ("N₂O", Decimal(50), "nmol/mol"),
}
_TENTH = Decimal("0.1")


class _End(NamedTuple):
    """A setting that the standards prescribe."""

    nominal: int
    slack: Decimal  # further off is a deviation
    usable: tuple[int, int]  # outside, the test shows nothing


_UNITS = {"pressure": "kPa", "gas_temperature": "°C", "surrounding_temperature": "°C", "voltage": "V"}
# The low and the high end. The voltages are the manufacturer's, who may also limit the surrounding temperature.
_ENDS = {
    "pressure": (_End(80, Decimal("0.2"), (75, 85)), _End(110, Decimal("0.2"), (105, 115))),
    "gas_temperature": (_End(0, Decimal(2), (-5, 5)), _End(30, Decimal(2), (25, 35))),
    "surrounding_temperature": (_End(0, Decimal(2), (-20, 15)), _End(30, Decimal(2), (28, 50))),
}


def short_term_drift(t: Trial) -> None:
    """Formulae 2 and 3 / 1."""
    start, end, applied = t.data["start"], t.data["end"], t.span_gas()
    t.expect("Time between the series", t.data["hours"], 12, 13, "h")
    t.require("Time between the series", t.data["hours"], 11, None, "h")
    zero = Decimal(0)
    if "zero" in start:
        first = t.mean("Zero, start", start["zero"], 0)
        zero = t.results["zero_drift"] = t.mean("Zero, end", end["zero"], 0) - first
    first = t.mean("Span, start", start["span"], applied)
    t.results["span_drift"] = t.mean("Span, end", end["span"], applied) - first - zero


def repeatability(t: Trial) -> None:
    """Formula 4 / 2. Benzene's low level is a tenth of the limit value, CO's is zero."""
    applied, low = t.limit_gas(t.data["concentration"]), t.data.get("low_concentration", 0)
    t.mean("Low level" if low else "Zero", t.data["low"], low)
    t.mean("Limit value", t.data["readings"], applied)
    hold_scatter(t)
    t.results |= {"low_sd": standard_deviation(t.data["low"]), "sd": standard_deviation(t.data["readings"])}
    t.characteristics["repeatability_zero"] = t.results["low_sd"]
    t.characteristics["repeatability"] = {"value": t.results["sd"], "at": applied}
    if low:
        nominal = t.programme.limit_value / 10
        t.near("Low test gas", low, nominal, share=Decimal("0.4"))
        t.require("Low test gas", low, nominal / 2, nominal * 2, t.unit)
        t.characteristics["repeatability_count"] = len(t.data["readings"])


def lack_of_fit(t: Trial) -> None:
    levels = t.data["levels"]
    t.results |= fit(levels)
    # A dead analyser gives a perfectly straight line, which must not pass.
    if settle(t.results["slope"]) <= 0:
        raise InputError("levels", "The readings do not rise with the concentration. Are the levels mixed up?")
    for level in levels:
        t.mean(f"{show(level['concentration'])} {t.unit}", level["readings"], level["concentration"])
    t.characteristics["lack_of_fit_percent"] = t.results["max_residual_percent"]
    applied = iter(100 * level["concentration"] / t.range_max for level in levels)
    wanted = t.programme.lack_of_fit_percent
    # One iterator for all: further levels may come between the prescribed ones, but these keep their order.
    if not all(any(abs(a - percent) < LEVEL_SLACK_PERCENT for a in applied) for percent in wanted):
        order = ", ".join(map(str, wanted))
        t.deviations.append(f"The levels were not applied as {order} % of the range ({t.procedure.clause}).")
    if t.data["dilution_percent"] >= DILUTION_PERCENT:
        t.deviations.append(f"The dilution ratios are uncertain by 1.5 % or more ({t.procedure.clause}).")
    t.require("Uncertainty of the dilution ratios", t.data["dilution_percent"], 0, 2 * DILUTION_PERCENT, "%")
    if lacking := _levels_lacking([100 * level["concentration"] / t.range_max for level in levels], wanted):
        t.shows_nothing.append(
            f"No level was applied near {', '.join(map(str, lacking))} % of the range of {show(t.range_max)} {t.unit} "
            f"({t.procedure.clause})."
        )


def _levels_lacking(applied_percent: list[Decimal], wanted_percent: tuple[int, ...]) -> list[int]:
    """Return the prescribed levels above zero that have no applied level of their own near them."""
    unused, lacking = sorted(settle(percent) for percent in applied_percent if percent), []
    for wanted in sorted(percent for percent in wanted_percent if percent):
        if near := [percent for percent in unused if abs(percent - wanted) <= USABLE_LEVEL_PERCENT]:
            unused.remove(near[0])
        else:
            lacking.append(wanted)
    return lacking


def _ends(t: Trial) -> tuple[Values, Values]:
    low, high = t.data["low"], t.data["high"]
    if low["at"] >= high["at"]:
        raise InputError("high.at", "Must be above the low setting.")
    unit = _UNITS[t.procedure.varies]
    if ends := _ENDS.get(t.procedure.varies):
        for what, step, end in (("Low setting", low, ends[0]), ("High setting", high, ends[1])):
            t.expect(what, step["at"], end.nominal - end.slack, end.nominal + end.slack, unit)
            t.require(what, step["at"], *end.usable, unit)
    elif not low["at"] * Decimal("1.1") <= high["at"] <= low["at"] * 3:
        t.shows_nothing.append(
            f"{show(low['at'])} and {show(high['at'])} {unit} are not the ends of a supply's range: the high setting "
            f"needs to be 1.1 to 3 times the low one ({t.procedure.clause})."
        )
    t.ranges[t.procedure.varies] = {"min": low["at"], "max": high["at"]}
    return low, high


def _means(t: Trial, step: Values, gas: str) -> Decimal:
    label = f"{gas.capitalize()}, {show(step['at'])} {_UNITS[t.procedure.varies]}"
    return t.mean(label, step[gas], 0 if gas == "zero" else t.data["concentration"])


def _coefficient(t: Trial, coefficients: list[Decimal]) -> None:
    t.results["coefficient"] = max(map(abs, coefficients))
    t.characteristics[t.procedure.varies] = {"value": t.results["coefficient"], "at": t.span_gas()}


def sensitivity(t: Trial) -> None:
    """The slope between two settings: Formulae 6, 7 and 9 / 4, 5 and 6. With zero readings too, the larger one."""
    low, high = _ends(t)
    coefficients = []
    for gas in (gas for gas in ("zero", "span") if gas in low):
        first, second = _means(t, low, gas), _means(t, high, gas)
        coefficients.append((second - first) / (high["at"] - low["at"]))
    _coefficient(t, coefficients)
    if "adjusted" in t.data:
        t.respond("Reading when adjusted", t.data["adjusted"], t.data["concentration"])
        t.results["departure"] = max(abs(mean(step["span"]) - t.data["adjusted"]) for step in (low, high))


def bracketed_temperature(t: Trial) -> None:
    """CO Formula 8: each extreme against the nominal series on both sides of it, at zero and at span."""
    _ends(t)
    names = [name for name in ("before", "low", "between", "again", "high", "after") if name in t.data]
    for name in (name for name in names if name not in ("low", "high")):
        if not t.data["low"]["at"] < t.data[name]["at"] < t.data["high"]["at"]:
            raise InputError(f"{name}.at", "Must lie between the low and the high setting.")
        t.expect("Nominal temperature", t.data[name]["at"], 20, 23, "°C", "Table 2")
        t.require("Nominal temperature", t.data[name]["at"], 18, 25, "°C", "Table 2")
    coefficients = []
    for gas in ("zero", "span"):
        x = [_means(t, t.data[name], gas) for name in names]
        at = [t.data[name]["at"] for name in names]
        for i in (names.index("low"), names.index("high")):
            coefficients.append((x[i] - (x[i - 1] + x[i + 1]) / 2) / (at[i] - (at[i - 1] + at[i + 1]) / 2))
    _coefficient(t, coefficients)


def _mixture(t: Trial) -> None:
    t.expect("Uncertainty of the mixtures", t.data["mixture_percent"], 0, t.programme.mixture_percent, "%")
    t.require("Uncertainty of the mixtures", t.data["mixture_percent"], 0, 2 * t.programme.mixture_percent, "%")


def _interferent(t: Trial, label: str, tested: Decimal, nominal: Decimal, unit: str) -> Decimal:
    # Too little hides the effect. So does too much on record, since sensitivities are divided by it.
    t.require(label, tested, nominal * Decimal("0.8"), nominal * Decimal("1.5"), unit)
    return t.near(label, tested, nominal, unit, _TENTH)


def interferents(t: Trial) -> None:
    """CO Formulae 10 and 11."""
    _mixture(t)
    effects = t.characteristics["interferents"] = {}
    for name, (label, nominal, unit) in INTERFERENTS.items():
        test = t.data[name]
        applied = t.limit_gas(test["concentration"], f"Test gas with {label}")
        zero = t.results[f"{name}_zero"] = t.mean(f"{label}, zero", test["zero"], 0)
        span = t.results[f"{name}_span"] = t.mean(f"{label}, test gas", test["span"], applied) - applied
        tested = _interferent(t, label, test["tested"], nominal, unit)
        effects[name] = {"zero": zero, "span": span, "at": applied, "tested": tested}


def added_interferent(t: Trial) -> None:
    """Benzene Formula 8."""
    _mixture(t)
    applied = t.limit_gas(t.data["concentration"])
    without = t.mean("Without", t.data["without"], applied)
    t.results["effect"] = t.mean("With", t.data["with"], applied) - without


def organic_compounds(t: Trial) -> None:
    """Work out benzene Formula 8, and hold the mixture against Table 7 if its concentration is given."""
    added_interferent(t)
    if "tested" in t.data:
        _interferent(t, "Each organic compound", t.data["tested"], ORGANIC_COMPOUND, t.unit)


def water(t: Trial) -> None:
    """Benzene Formula 7."""
    added_interferent(t)
    tested = _interferent(t, "Water vapour", t.data["tested"], WATER, "mmol/mol")
    t.results["coefficient"] = t.results["effect"] / tested
    t.characteristics["water"] = {"value": t.results["coefficient"], "at": t.data["concentration"]}


def averaging(t: Trial) -> None:
    """CO Formula 12 for each run, then the mean."""
    applied, effects = t.limit_gas(t.data["concentration"]), []
    for index, run in enumerate(t.data["runs"]):
        constant = positive(t.mean(f"Steady {index + 1}", run["constant"], applied), f"runs[{index}].constant")
        varying = t.mean(f"Pulsed {index + 1}", run["varying"], applied / 2)
        effects.append(100 * (constant - 2 * varying) / constant)
    t.results["effect_percent"] = t.characteristics["averaging_percent"] = mean(effects)


def carry_over(t: Trial) -> None:
    applied = t.near("Test gas", t.data["concentration"], t.range_max * Decimal("0.9"))
    t.require("Test gas", applied, t.range_max * Decimal("0.8"), t.range_max, t.unit)
    t.mean("High level", [reading for run in t.data["runs"] for reading in run["high"]], applied)
    for number, run in enumerate(t.data["runs"], 1):
        t.respond(f"High level, run {number}", mean(run["high"]), applied)
    t.results["carry_over"] = t.mean("First zero", [run["zero"] for run in t.data["runs"]], 0)
    t.characteristics["carry_over"] = {"value": t.results["carry_over"], "at": applied}


def port_difference(t: Trial) -> None:
    """Formula 13 / 9."""
    applied = t.span_gas()
    sample = t.mean("Sample port", t.data["sample"], applied)
    difference = 100 * (sample - t.mean("Calibration port", t.data["calibration"], applied)) / applied
    t.results["difference_percent"] = t.characteristics["port_difference_percent"] = difference
