"""Values of a stack monitor's records that can be stored, but are probably slips. Each doubt is (field, text)."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from apps.metrology.inputs import Values
from apps.metrology.numbers import show
from apps.metrology.surveillance import parallel
from apps.metrology.surveillance.pairs import start_of
from apps.metrology.surveillance.parallel import Terms

Doubt = tuple[str, str]
# What a condition is called, the values that a stack usually has, and the slip that most often leads outside them.
USUAL_CONDITIONS = {
    "temperature": ("temperature", "°C", -30, 270, "Is it in kelvin?"),
    "pressure": ("pressure", "kPa", 70, 115, "It must be absolute, and in kPa."),
    "moisture": ("moisture", "%", 0, 50, "It must be in % by volume, not relative humidity."),
    "oxygen": ("oxygen", "%", 0, 19, "That is nearly air: was the probe in the stack?"),
}
# A column whose values all lie above zero and up to this was probably given as fractions of one.
FRACTION_UP_TO = {"moisture": Decimal("0.3"), "oxygen": Decimal("0.21")}
USUAL_RESPONSE_S = (5, 600)
USUAL_SLOPE, USUAL_STANDARD_FACTOR = (0.5, 2), (0.3, 5)
LARGEST_INTERCEPT_PERCENT = 20
USUAL_SIGMA0_PERCENT = (0.1, 20)


def of_details(details: Values) -> Iterator[Doubt]:
    sigma0, range_max, unit = details["sigma0"], details["range_max"], details["unit"]
    if not USUAL_SIGMA0_PERCENT[0] <= (percent := 100 * sigma0 / range_max) <= USUAL_SIGMA0_PERCENT[1]:
        found = f"A σ0 of {show(sigma0)} {unit} is {show(percent, 2)} % of the measuring range."
        yield "sigma0", f"{found} Check that both are in {unit}, and that σ0 is no percentage."
    if 0 < (oxygen := details.get("reference_oxygen", 0)) < 1:
        yield "reference_oxygen", f"The reference oxygen is {show(oxygen)} %. Give it in % by volume, such as 3 or 11."


def of_function(function: Values, range_max: float, unit: str) -> Iterator[Doubt]:
    intercept, slope, factor = function["intercept"], function["slope"], function["standard_factor"]
    if not USUAL_SLOPE[0] <= slope <= USUAL_SLOPE[1]:
        yield "slope", f"A slope of {show(slope)} is far from 1. The signal x must be in {unit}, as y is."
    if 100 * abs(intercept) > LARGEST_INTERCEPT_PERCENT * range_max:
        found = (
            f"An intercept of {show(intercept)} {unit} is over {LARGEST_INTERCEPT_PERCENT} % of the measuring range."
        )
        yield "intercept", f"{found} Check it against the report."
    if not USUAL_STANDARD_FACTOR[0] <= factor <= USUAL_STANDARD_FACTOR[1]:
        yield "standard_factor", f"A factor of {show(factor)} to standard conditions is unusual. 1 changes nothing."
    if function["valid_max"] > max(range_max, (intercept + slope * range_max) * factor):
        found = f"The valid range ends at {show(function['valid_max'])} {unit}, beyond the measuring range"
        yield "valid_max", f"{found} of {show(range_max)}. The weekly check may then never find a value outside it."


def of_measurements(data: Values, terms: Terms) -> Iterator[Doubt]:
    """Look at parallel measurements, as `pairs.read_data` gives them."""
    if not USUAL_RESPONSE_S[0] <= (seconds := data["response_time_s"]) <= USUAL_RESPONSE_S[1]:
        yield "data.response_time_s", f"A response time of {show(seconds)} s is unusual. Give it in seconds."
    for text in (*_of_conditions(data["pairs"]), *_of_values(data["pairs"], terms), *_of_columns(data, terms)):
        yield "data.pairs", text


def _first_outside(pairs: list[Values], column: str, low: Decimal | int, high: Decimal | int) -> tuple[int, str] | None:
    outside = ((number, pair) for number, pair in enumerate(pairs, 1) if not low <= pair.get(column, low) <= high)
    return next(((number, show(pair[column])) for number, pair in outside), None)


def _of_conditions(pairs: list[Values]) -> Iterator[str]:
    for prefix, whose in (("", "the monitor's"), ("srm_", "the reference method's")):
        for name, (label, unit, low, high, hint) in USUAL_CONDITIONS.items():
            if found := _first_outside(pairs, prefix + name, low, high):
                yield f"In pair {found[0]}, {whose} {label} is {found[1]} {unit}. {hint}"
        for name, top in FRACTION_UP_TO.items():
            if all(0 < pair.get(prefix + name, 0) <= top for pair in pairs):
                yield f"No value of {prefix + name} is above {top}. Give percentages, not fractions."


def _of_values(pairs: list[Values], terms: Terms) -> Iterator[str]:
    if found := _first_outside(pairs, "srm", -terms.range_max / 20, 2 * terms.range_max):
        value = f"In pair {found[0]}, the reference method reads {found[1]} {terms.unit}"
        yield f"{value}, far outside the measuring range of {show(terms.range_max)}. Is it a missing value?"


def _of_columns(data: Values, terms: Terms) -> Iterator[str]:
    pairs = data["pairs"]
    if len(pairs) > 1 and all(pair["signal"] == pair["srm"] for pair in pairs):
        yield "The columns signal and srm are the same in every pair. Was one of them pasted twice?"
    swapped = data | {"pairs": [pair | {"signal": pair["srm"], "srm": pair["signal"]} for pair in pairs]}
    as_given, exchanged = (parallel.evaluate(version, terms, ask=False) for version in (data, swapped))
    if exchanged["verdict"] != parallel.PASS:
        return
    if as_given["verdict"] == parallel.FAIL:
        yield "The test fails, but would pass with the columns signal and srm exchanged. Check which is which."
    # A drift can look just the same, so a test that passes either way still counts.
    elif abs(as_given.get("mean_difference", 0)) > max(terms.sigma0 / 2, 3 * abs(exchanged["mean_difference"])):
        yield "The pairs fit the function far better with the columns signal and srm exchanged. Check which is which."


def count_shared_starts(pairs: Sequence[Values], others: Sequence[Values]) -> int:
    """Count the pairs that begin at the same time as one of the `others`."""
    starts = set(map(start_of, others))
    return sum(start_of(pair) in starts for pair in pairs)


def have_same_figures(pairs: Sequence[Values], others: Sequence[Values]) -> bool:
    """Say whether two sets of pairs have the same signals and reference values, in any order."""
    first, second = (sorted((pair["signal"], pair["srm"]) for pair in rows) for rows in (pairs, others))
    return first == second
