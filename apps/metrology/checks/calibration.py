"""Calibration, repeatability and the detection limit."""

from decimal import Decimal

from apps.metrology.checks.criteria import judge_response, refuse_missing_values
from apps.metrology.checks.working import SHOWS_NOTHING, Working
from apps.metrology.errors import InputError
from apps.metrology.inputs import Values
from apps.metrology.numbers import settle, show
from apps.metrology.statistics import mean, standard_deviation

MAX_GAS_UNCERTAINTY_PERCENT = 5


def detection_limit(zero_sd: Decimal, slope: Decimal = Decimal(1)) -> Decimal:
    """EN 14626:2012 Formula 5, EN 14662-3:2015 Formula 3."""
    return Decimal("3.3") * zero_sd / slope


def zero_and_gain_as_left(results: Values) -> tuple[float, float] | None:
    """Return the zero and gain that a stored calibration put in force, or None if it showed no response or nothing."""
    suffix = "_after" if "zero_mean_after" in results else ""
    if f"gain{suffix}" not in results or SHOWS_NOTHING in results:
        return None
    return results[f"zero_mean{suffix}"], results[f"gain{suffix}"]


def _response(w: Working, zero_field: str, span_field: str) -> Values:
    """Work out the figures of one set of zero and span readings. Without a response they hold no gain."""
    zero, span, gas = w.data[zero_field], w.data[span_field], w.data["gas_concentration"]
    response = {"zero_mean": mean(zero), "span_mean": mean(span)}
    if judge_response(w, span_field, response["span_mean"], response["zero_mean"]):
        signal = settle(response["span_mean"] - response["zero_mean"])
        if signal <= 0:
            raise InputError(span_field, "The span readings must be above the zero readings.")
        response["gain"] = gas / signal  # the factor of CO Formula 19 and benzene Formula 15
    if len(zero) > 1:
        response["zero_sd"] = standard_deviation(zero)
    if len(span) > 1:
        response["span_sd"] = standard_deviation(span)
        response["span_sd_percent"] = 100 * response["span_sd"] / gas
    return response


def calibration(w: Working) -> None:
    refuse_missing_values(w, "zero_readings", "span_readings", "zero_after", "span_after")
    found = left = _response(w, "zero_readings", "span_readings")
    w.results |= found
    if "zero_after" in w.data or "span_after" in w.data:
        for name in ("zero_after", "span_after"):
            if name not in w.data:
                raise InputError(name, "After an adjustment, give both zero and span readings.")
        left = _response(w, "zero_after", "span_after")
        w.results |= {f"{name}_after": value for name, value in left.items()}
    if "gain" in found and "previous_gain" in w.context and "previous_zero" in w.context:
        w.results["zero_drift"] = found["zero_mean"] - w.context["previous_zero"]
        w.results["span_drift_percent"] = 100 * (w.context["previous_gain"] / found["gain"] - 1)
    if "gain" in left and "zero_sd" in w.spec.limits and settle(left["zero_sd"]):
        w.results["detection_limit"] = detection_limit(left["zero_sd"], w.context.get("slope", Decimal(1)))
    _warn_of_gas(w, left.get("gain"))


def _warn_of_gas(w: Working, gain: Decimal | None) -> None:
    if w.data.get("gas_uncertainty_percent", 0) > MAX_GAS_UNCERTAINTY_PERCENT:
        bound = "5 %, which is unusually high" if w.spec.own else "the 5 % that 9.5.2 allows"
        w.warnings.append(f"The gas's uncertainty is above {bound}.")
    if gain is not None and not Decimal("0.8") <= gain <= Decimal("1.25"):
        w.warnings.append(
            f"The analyser was left reading {show(100 / gain, 3)} % of the certified concentration. "
            "Check the concentration and its unit."
        )


def repeatability(w: Working) -> None:
    sd = standard_deviation(w.data["readings"])
    w.results |= {"mean": mean(w.data["readings"]), "sd": sd}
    if not settle(sd):
        w.warnings.append("All readings are the same, so they give no detection limit. Record more digits.")
        return
    w.results["detection_limit"] = detection_limit(sd, w.context.get("slope", Decimal(1)))
    if "slope" not in w.context:
        w.warnings.append("No lack-of-fit test precedes this one, so the detection limit takes a slope of 1.")
