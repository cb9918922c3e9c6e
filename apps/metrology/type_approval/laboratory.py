"""The formulae of the laboratory test (8.4). Formula numbers are given as CO / benzene."""

from decimal import Decimal

from apps.metrology.checks.lack_of_fit import LEVEL_SLACK_PERCENT, fit
from apps.metrology.errors import InputError
from apps.metrology.inputs import Values
from apps.metrology.numbers import settle, show
from apps.metrology.statistics import mean, standard_deviation
from apps.metrology.type_approval.spec import Trial, positive

DILUTION_PERCENT = Decimal("1.5")
WATER = Decimal(19)  # mmol/mol
# By name: label, the concentration of Table 1 and its unit.
INTERFERENTS = {
    "h2o": ("H₂O", WATER, "mmol/mol"),
    "co2": ("CO₂", Decimal(500), "µmol/mol"),
    "no": ("NO", Decimal(1), "µmol/mol"),
    "n2o": ("N₂O", Decimal(50), "nmol/mol"),
}
_TENTH = Decimal("0.1")
# By influence quantity: its unit, and the ends that the standards prescribe with the slack allowed.
_ENDS: dict[str, tuple[str, tuple[int, int, Decimal] | None]] = {
    "pressure": ("kPa", (80, 110, Decimal("0.2"))),
    "gas_temperature": ("°C", (0, 30, Decimal(2))),
    "surrounding_temperature": ("°C", (0, 30, Decimal(2))),
    "voltage": ("V", None),
}


def short_term_drift(t: Trial) -> None:
    """Formulae 2 and 3 / 1."""
    start, end, applied = t.data["start"], t.data["end"], t.span_gas()
    t.expect("Time between the series", t.data["hours"], 12, 13, "h")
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
    t.results |= {"low_sd": standard_deviation(t.data["low"]), "sd": standard_deviation(t.data["readings"])}
    t.characteristics["repeatability_zero"] = t.results["low_sd"]
    t.characteristics["repeatability"] = {"value": t.results["sd"], "at": applied}
    if low:
        t.near("Low test gas", low, t.programme.limit_value / 10, share=Decimal("0.4"))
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


def _ends(t: Trial) -> tuple[Values, Values]:
    low, high = t.data["low"], t.data["high"]
    if low["at"] >= high["at"]:
        raise InputError("high.at", "Must be above the low setting.")
    unit, prescribed = _ENDS[t.procedure.varies]
    if prescribed:
        lowest, highest, slack = prescribed
        t.expect("Low setting", low["at"], lowest - slack, lowest + slack, unit)
        t.expect("High setting", high["at"], highest - slack, highest + slack, unit)
    t.ranges[t.procedure.varies] = {"min": low["at"], "max": high["at"]}
    return low, high


def _means(t: Trial, step: Values, gas: str) -> Decimal:
    label = f"{gas.capitalize()}, {show(step['at'])} {_ENDS[t.procedure.varies][0]}"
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
        t.results["departure"] = max(abs(mean(step["span"]) - t.data["adjusted"]) for step in (low, high))


def bracketed_temperature(t: Trial) -> None:
    """CO Formula 8: each extreme against the nominal series on both sides of it, at zero and at span."""
    _ends(t)
    names = [name for name in ("before", "low", "between", "again", "high", "after") if name in t.data]
    for name in (name for name in names if name not in ("low", "high")):
        if not t.data["low"]["at"] < t.data[name]["at"] < t.data["high"]["at"]:
            raise InputError(f"{name}.at", "Must lie between the low and the high setting.")
        t.expect("Nominal temperature", t.data[name]["at"], 20, 23, "°C", "Table 2")
    coefficients = []
    for gas in ("zero", "span"):
        x = [_means(t, t.data[name], gas) for name in names]
        at = [t.data[name]["at"] for name in names]
        for i in (names.index("low"), names.index("high")):
            coefficients.append((x[i] - (x[i - 1] + x[i + 1]) / 2) / (at[i] - (at[i - 1] + at[i + 1]) / 2))
    _coefficient(t, coefficients)


def _mixture(t: Trial) -> None:
    t.expect("Uncertainty of the mixtures", t.data["mixture_percent"], 0, t.programme.mixture_percent, "%")


def interferents(t: Trial) -> None:
    """CO Formulae 10 and 11."""
    _mixture(t)
    effects = t.characteristics["interferents"] = {}
    for name, (label, nominal, unit) in INTERFERENTS.items():
        test = t.data[name]
        applied = t.limit_gas(test["concentration"], f"Test gas with {label}")
        zero = t.results[f"{name}_zero"] = t.mean(f"{label}, zero", test["zero"], 0)
        span = t.results[f"{name}_span"] = t.mean(f"{label}, test gas", test["span"], applied) - applied
        tested = t.near(label, test["tested"], nominal, unit, _TENTH)
        effects[name] = {"zero": zero, "span": span, "at": applied, "tested": tested}


def added_interferent(t: Trial) -> None:
    """Benzene Formula 8."""
    _mixture(t)
    applied = t.limit_gas(t.data["concentration"])
    without = t.mean("Without", t.data["without"], applied)
    t.results["effect"] = t.mean("With", t.data["with"], applied) - without


def water(t: Trial) -> None:
    """Benzene Formula 7."""
    added_interferent(t)
    t.results["coefficient"] = t.results["effect"] / t.near("Water vapour", t.data["tested"], WATER, "mmol/mol")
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
    t.mean("High level", [reading for run in t.data["runs"] for reading in run["high"]], applied)
    t.results["carry_over"] = t.mean("First zero", [run["zero"] for run in t.data["runs"]], 0)
    t.characteristics["carry_over"] = {"value": t.results["carry_over"], "at": applied}


def port_difference(t: Trial) -> None:
    """Formula 13 / 9."""
    applied = t.span_gas()
    sample = t.mean("Sample port", t.data["sample"], applied)
    difference = 100 * (sample - t.mean("Calibration port", t.data["calibration"], applied)) / applied
    t.results["difference_percent"] = t.characteristics["port_difference_percent"] = difference
