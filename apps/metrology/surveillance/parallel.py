"""From parallel measurements to the verdict of 7.5."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal, localcontext
from itertools import pairwise

from apps.metrology.errors import InputError
from apps.metrology.inputs import Values
from apps.metrology.numbers import PRECISE, settle, show
from apps.metrology.surveillance.comparison import MIN_PAIRS, both_tests, grubbs
from apps.metrology.surveillance.conditions import CONDITIONS, to_standard
from apps.metrology.surveillance.evidence import why_it_shows_nothing
from apps.metrology.surveillance.pairs import INVALID, KEEP, OUTLIER, start_of

# Stored with each test, which keeps the rules of its version. Raise it when a result changes.
FIRST_VERSION, FORMULA_VERSION = 1, 2
# A test with too few valid pairs can still fail, if this many have figures that can be trusted.
MIN_PAIRS_TO_FAIL = 3
PASS, FAIL, INCOMPLETE = "pass", "fail", "incomplete"
USED = "used"
HOUR = timedelta(hours=1)
_UNDECIDED = {"decision": KEEP, "reason": "Nobody has decided on it. To leave it out, correct the test."}


@dataclass(frozen=True)
class Terms:
    """What a test is held against: the monitor's details and its calibration function."""

    unit: str
    range_max: Decimal
    sigma0: Decimal
    reference_oxygen: Decimal | None
    intercept: Decimal
    slope: Decimal
    valid_min: Decimal
    valid_max: Decimal
    sampling_minutes: int


def evaluate(data: Values, terms: Terms, ask: bool = True, version: int = FORMULA_VERSION) -> Values:
    """`data` is as `pairs.read_data` gives it. An outlier that has no decision is an error, which asks for one.

    Where nobody is there to `ask`, it is kept, and a decision on a pair that is no outlier is ignored.
    """
    decisions = {decision["pair"]: decision for decision in data.get("decisions", ())}
    with localcontext(PRECISE):
        rows = [_converted(number, pair, terms) for number, pair in enumerate(data["pairs"], 1)]
        mistimed = _apply_validity(rows, data, terms, decisions)
        rounds = _apply_grubbs(rows, decisions, ask)
        if ask:
            _refuse_idle_decisions(decisions, rounds)
        used = _used(rows)
        inside = sum(row["in_range"] for row in used)
        results: Values = {"pairs": rows, "grubbs": rounds, "in_range": inside, "warnings": _warnings(data, used)}
        if inside < MIN_PAIRS:
            failure = _failure_of_too_few([*used, *mistimed], terms) if version > FIRST_VERSION else {}
            return results | {"verdict": INCOMPLETE, "n": len(used)} | failure
        results |= both_tests([row["difference"] for row in used], terms.sigma0)
        if not _is_accepted(results):
            return results | {"verdict": FAIL}
        if version > FIRST_VERSION:
            measured = [data["pairs"][row["pair"] - 1] for row in used]
            signals, references = ([pair[column] for pair in measured] for column in ("signal", "srm"))
            if reasons := why_it_shows_nothing(signals, references, terms.range_max):
                return results | {"verdict": PASS, "shows_nothing": reasons}
            if _is_accepted(both_tests([row["srm"] for row in used], terms.sigma0)):
                results["warnings"].append("The gas was so low that a monitor which read zero would have passed too.")
    highest = max(row["ams"] for row in used)
    return results | ({"extends_to": highest} if highest > terms.valid_max else {}) | {"verdict": PASS}


def _is_accepted(tests: Values) -> bool:
    return tests["variability_accepted"] and tests["calibration_accepted"]


def _failure_of_too_few(trusted: list[Values], terms: Terms) -> Values:
    """Return the failed tests of pairs that do not meet 7.2, or nothing: they can fail a monitor, never pass it."""
    if len(trusted) < MIN_PAIRS_TO_FAIL:
        return {}
    tests = both_tests([row["difference"] for row in trusted], terms.sigma0)
    return {} if _is_accepted(tests) else tests | {"verdict": FAIL, "failed_on": sorted(row["pair"] for row in trusted)}


def _converted(number: int, pair: Values, terms: Terms) -> Values:
    own = {name: pair[name] for name in CONDITIONS if name in pair}
    reference = {name: pair.get(f"srm_{name}", value) for name, value in own.items()}
    calibrated = terms.intercept + terms.slope * pair["signal"]
    ams = settle(calibrated * to_standard(own, terms.reference_oxygen))
    srm = settle(pair["srm"] * to_standard(reference, terms.reference_oxygen))
    values = {"calibrated": calibrated, "ams": ams, "srm": srm, "difference": srm - ams}
    return {"pair": number, **values, "in_range": terms.valid_min <= ams <= terms.valid_max, "status": USED, "why": ""}


def _apply_validity(rows: list[Values], data: Values, terms: Terms, decisions: dict[int, Values]) -> list[Values]:
    """Mark the invalid pairs. Return those among them whose figures are sound, and only whose timing is at fault."""
    last: Values | None = None
    mistimed = []
    for row, pair in sorted(zip(rows, data["pairs"], strict=True), key=lambda both: start_of(both[1])):
        of_timing = _timing_faults(pair, data["response_time_s"], terms) + _too_close(pair, last)
        faults = _signal_faults(pair, terms) + of_timing
        if (decision := decisions.get(row["pair"])) and decision["decision"] == INVALID:
            faults.append(decision["reason"])
        if not faults:
            last = pair
            continue
        row |= {"status": INVALID, "why": " ".join(faults)}
        if faults == of_timing:
            mistimed.append(row)
    return mistimed


def _signal_faults(pair: Values, terms: Terms) -> list[str]:
    rules = (
        (pair["coverage_percent"] > 90, "The monitor's signal does not cover more than 90 % of the time."),
        (0 <= pair["signal"] <= terms.range_max, "The signal is outside the measuring range."),
    )
    return [text for met, text in rules if not met]


def _timing_faults(pair: Values, response_time_s: Decimal, terms: Terms) -> list[str]:
    shortest = max(Decimal(30), 4 * response_time_s / 60)
    rules = (
        (pair["minutes"] >= shortest, f"The sampling time is under {show(shortest, 3)} min."),
        (
            pair["minutes"] == terms.sampling_minutes,
            f"The sampling time is not the {terms.sampling_minutes} min of the calibration.",
        ),
    )
    return [text for met, text in rules if not met]


def end_of(pair: Values) -> datetime:
    return start_of(pair) + timedelta(minutes=pair["minutes"])


def _too_close(pair: Values, last: Values | None) -> list[str]:
    if last and start_of(pair) < end_of(last):
        return ["It overlaps the valid sample before it."]
    if last and last["minutes"] < 60 and start_of(pair) - start_of(last) <= HOUR:
        return ["Samples under 1 h must start more than 1 h apart."]
    return []


def _apply_grubbs(rows: list[Values], decisions: dict[int, Values], ask: bool) -> list[Values]:
    """Repeats the test after each pair that is left out."""
    rounds = []
    while len(used := _used(rows)) >= MIN_PAIRS and (found := grubbs([row["difference"] for row in used])):
        row = used[found.pop("index")]
        rounds.append(found | {"pair": row["pair"], "n": len(used)})
        if not found["outlier"]:
            break
        if (decision := decisions.get(row["pair"], None if ask else _UNDECIDED)) is None:
            figures = f"G = {show(found['g'], 4)}, above {show(found['limit'], 4)}"
            question = f"Decide “{OUTLIER}” to leave it out or “{KEEP}” to keep it, and give the reason."
            raise InputError("decisions", f"Pair {row['pair']} is an outlier by Grubbs' test ({figures}). {question}")
        row["why"] = decision["reason"]
        if decision["decision"] == KEEP:
            row["kept_outlier"] = True
            break
        row["status"] = OUTLIER
    return rounds


def _refuse_idle_decisions(decisions: dict[int, Values], rounds: list[Values]) -> None:
    flagged = {one["pair"] for one in rounds if one["outlier"]}
    for index, (number, one) in enumerate(decisions.items()):
        if one["decision"] != INVALID and number not in flagged:
            raise InputError(f"decisions[{index}].decision", f"Grubbs' test does not find pair {number} an outlier.")


def _used(rows: list[Values]) -> list[Values]:
    return [row for row in rows if row["status"] == USED]


def _warnings(data: Values, used: list[Values]) -> list[str]:
    """7.2 gives no figure for an even spread. We warn when a gap within a day is over twice the shortest."""
    starts = sorted(start_of(pair) for pair in data["pairs"])
    gaps = [b - a for a, b in pairwise(starts) if b - a < 12 * HOUR]
    warnings = []
    if gaps and max(gaps) > 2 * min(gaps):
        warnings.append("The measurements are not spread evenly over the day (7.2).")
    if outside := [str(row["pair"]) for row in used if not row["in_range"]]:
        warnings.append(f"Outside the valid calibration range: pair {', '.join(outside)}.")
    return warnings
