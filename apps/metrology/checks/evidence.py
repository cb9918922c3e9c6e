"""Whether a check proves anything: its readings against what was applied, and that against what its clause asks.

These rules run after the formula, and never change a verdict. A check that breaks one has still failed if its figures
fail. If they pass, it shows nothing: it remedies no fault, moves no due date, and no later result rests on it.
"""

from collections.abc import Callable, Sequence
from decimal import Decimal

from apps.metrology.checks.criteria import NO_RESPONSE
from apps.metrology.checks.lack_of_fit import NO_LEVEL
from apps.metrology.checks.sampling import loss_percent
from apps.metrology.checks.working import Working
from apps.metrology.inputs import Values
from apps.metrology.numbers import settle, show

# A reading or a concentration is "about" another from half of it to twice it.
ABOUT = (Decimal("0.5"), Decimal(2))
# These are all in % of the range in use.
LEVEL_WITHIN_PERCENT = 10
ZERO_GAS_WITHIN_PERCENT = 10
LOWEST_LOSS_TEST_PERCENT = 5

_LOWER_RANGE = "If the site needs no more, set a lower range in use on the analyser"


def is_about(value: Decimal, nominal: Decimal) -> bool:
    return ABOUT[0] * nominal <= settle(value) <= ABOUT[1] * nominal


def _amount(w: Working, value: Decimal) -> str:
    return f"{show(value, 3)} {w.unit}"


def _percent_of_range(w: Working, value: Decimal) -> Decimal:
    return settle(100 * value / w.context["range_max"])


def _warn_of_span_level(w: Working, gas: str, concentration: Decimal) -> None:
    if not w.spec.span_percent or NO_RESPONSE in w.results:
        return
    (lowest, highest), share = w.spec.span_percent, _percent_of_range(w, concentration)
    if not lowest <= share <= highest:
        advice = f"Use a stronger gas. {_LOWER_RANGE}." if share < lowest else "Use a weaker gas."
        w.warnings.append(
            f"{gas}, {_amount(w, concentration)}, is {show(share, 2, lowest if share < lowest else highest)} % of the "
            f"range in use of {_amount(w, w.context['range_max'])}, and should be about 70 to 80 %. {advice}"
        )


def _zero_and_span(w: Working) -> None:
    if NO_RESPONSE not in w.results and w.data["span"] < w.data.get("zero", 0):
        w.show_nothing("The span reading is below the zero reading. If the two are swapped, correct the record.")
    else:
        # The baseline stands for the gas, so that a drifting analyser does not look like a wrong cylinder.
        _warn_of_span_level(w, "The span gas (9.6.1.1)", w.context.get("baseline_span") or w.data["span"])


def _calibration(w: Working) -> None:
    after = "_after" if "zero_mean_after" in w.results else ""
    if f"gain{after}" not in w.results:
        return
    applied, zero = w.data["gas_concentration"], w.results[f"zero_mean{after}"]
    if not is_about(response := w.results[f"span_mean{after}"] - zero, applied):
        w.show_nothing(
            f"The analyser was left reading {_amount(w, response)} above zero for a gas of {_amount(w, applied)}. "
            "Correct the concentration or its unit, or adjust the analyser and calibrate again."
        )
    _warn_of_span_level(w, "The calibration gas (9.5.1)", applied)
    limit = w.context.get("detection_limit", w.results.get("detection_limit"))
    if w.spec.zero_clause and limit is not None and settle(zero) > settle(limit):
        w.warnings.append(
            f"Deviation from {w.spec.zero_clause}: zero gas was left reading {show(zero, 3, limit)} {w.unit}, above "
            f"the detection limit of {_amount(w, limit)}. Check the zero gas, and the analyser's zero."
        )


def _repeatability(w: Working) -> None:
    level, average = w.spec.level, w.results["mean"]
    if level and not is_about(average, level):
        w.show_nothing(
            f"The readings average {_amount(w, average)}, but {w.spec.clause} asks for about {_amount(w, level)}. "
            "Repeat the test at that level."
        )
    elif level == 0 and abs(_percent_of_range(w, average)) > ZERO_GAS_WITHIN_PERCENT:
        w.show_nothing(f"The readings average {_amount(w, average)}, which is not zero gas. Repeat it with zero gas.")
    elif not settle(w.results["sd"]):
        w.show_nothing("An analyser that is stuck would give these readings too. Repeat the test with more digits.")


def _levels(w: Working) -> None:
    # Zero gas is a level of its own, however low the lowest prescribed one is.
    applied = [_percent_of_range(w, level["concentration"]) for level in w.data["levels"] if level["concentration"]]
    prescribed = sorted({percent for percent in w.spec.levels_percent if percent})
    if missing := [p for p in prescribed if all(abs(share - p) > LEVEL_WITHIN_PERCENT for share in applied)]:
        # This takes the place of the formula's warning, which is all that a record of release 0.1 gets.
        w.warnings[:] = [warning for warning in w.warnings if not warning.startswith(NO_LEVEL)]
        w.show_nothing(
            f"{NO_LEVEL} {', '.join(map(str, missing))} % of the range in use of "
            f"{_amount(w, w.context['range_max'])} ({w.spec.clause}). Repeat the test with those levels. "
            f"{_LOWER_RANGE}, then correct this record."
        )
    if not is_about(w.results["slope"], Decimal(1)):
        w.show_nothing(
            f"The analyser read {show(100 * w.results['slope'], 3)} % of what was applied. "
            "Correct the concentrations or their unit, or calibrate and repeat the test."
        )


def _pairs(w: Working, pairs: Sequence[Values], gain_percent: int) -> None:
    """A gain as large as the loss that would fail is what a failure looks like with its two values swapped."""
    if (gain := max(-settle(loss_percent(pair)) for pair in pairs)) >= gain_percent:
        w.show_nothing(
            f"A response is {show(gain, 3)} % above its reference. If the two values are swapped, correct the record. "
            "If not, look for contamination and repeat the test."
        )
    references = [pair["reference"] for pair in pairs]
    if w.spec.level:
        if off_level := [reference for reference in references if not is_about(reference, w.spec.level)]:
            w.show_nothing(
                f"The test gas reads {_amount(w, off_level[0])}, but {w.spec.clause} asks for about "
                f"{_amount(w, w.spec.level)}. Repeat the test at that level."
            )
    elif _percent_of_range(w, min(references)) < LOWEST_LOSS_TEST_PERCENT:
        w.show_nothing(
            f"The test gas reads {_amount(w, min(references))}, under {LOWEST_LOSS_TEST_PERCENT} % of the range in "
            "use, where a loss cannot be told from noise. Repeat the test with a stronger gas."
        )


def _filter(w: Working) -> None:
    if "reference" in w.data:
        _pairs(w, [w.data], 3)


def _manifold_pressure(w: Working) -> None:
    if not w.data["pressure_drop"]:
        w.show_nothing("A running pump always lowers the pressure. Measure the drop again, with more digits.")
    if "sensitivity" not in w.data:
        return
    typed = abs(w.data["sensitivity"] / w.data["sensitivity_at"])
    approved = abs(w.context["sensitivity"] / w.context["sensitivity_at"]) if "sensitivity" in w.context else None
    if approved is None and not typed:
        w.show_nothing("With a sensitivity of 0 any pressure drop passes. Give the one on the model's certificate.")
    elif approved and settle(typed / approved) < ABOUT[0]:
        w.show_nothing(
            "The sensitivity that was typed is under half of that on the model's certificate. "
            "Correct the record, and leave it empty to use the certificate's."
        )


def _data_transmission(w: Working) -> None:
    if max(abs(value) for value in w.data["displayed"]) <= w.data["tolerance"]:
        w.show_nothing("A dead link would pass with values this close to zero. Repeat the check with a higher value.")


def _bottle_change(w: Working) -> None:
    if "new_mean" not in w.results and "baseline_span" not in w.context:
        w.show_nothing("The old bottle has no baseline to be compared with. Add the readings of the new bottle.")


# By formula. A gas verification needs none, since its criteria are these very comparisons. Work, checklists and a
# network's own single values apply nothing that a reading could be held against.
RULES: dict[str, Callable[[Working], None]] = {
    **dict.fromkeys(("zero_span", "span", "range_drift"), _zero_and_span),
    **dict.fromkeys(("lack_of_fit", "linearity"), _levels),
    "calibration": _calibration,
    "repeatability": _repeatability,
    "loss": lambda w: _pairs(w, [w.data], 2),
    "filter": _filter,
    "filter_lifetime": lambda w: _pairs(w, w.data["steps"], 3),
    "manifold_pressure": _manifold_pressure,
    "data_transmission": _data_transmission,
    "bottle_change": _bottle_change,
}
