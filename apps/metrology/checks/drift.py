"""Zero and span checks, and the verification of their gases."""

from decimal import Decimal

from apps.metrology.checks.criteria import NO_RESPONSE, judge_response, refuse_missing_values
from apps.metrology.checks.working import Working
from apps.metrology.numbers import settle, show


def change_percent(value: Decimal, reference: Decimal) -> Decimal:
    return 100 * (value - reference) / reference


def span_drift_percent(span: Decimal, baseline_span: Decimal, zero_drift: Decimal) -> Decimal:
    """EN 14626:2012 Formula 21; with no zero drift, EN 14662-3:2015 Formula 16."""
    return 100 * (abs(span - baseline_span) - zero_drift) / baseline_span


def _take_readings(w: Working) -> None:
    refuse_missing_values(w, "zero", "span")
    w.results |= {name: w.data[name] for name in ("zero", "span") if name in w.data}
    judge_response(w, "span", w.data["span"], w.data.get("zero", Decimal(0)))


def _drifts(w: Working, net_of_zero: bool) -> None:
    _take_readings(w)
    if "zero" in w.data and "baseline_zero" in w.context:
        w.results["zero_drift"] = abs(w.data["zero"] - w.context["baseline_zero"])
    if "baseline_span" not in w.context:
        if NO_RESPONSE not in w.results:
            w.sets_baseline = True
            _warn_of_poor_baseline(w)
            _warn_of_unannounced_cylinder(w)
        return
    span, baseline = w.data["span"], w.context["baseline_span"]
    zero_drift = w.results.get("zero_drift", Decimal(0)) if net_of_zero else Decimal(0)
    w.results["span_drift"] = abs(span - baseline)
    w.results["span_drift_percent"] = span_drift_percent(span, baseline, zero_drift)


def _warn_of_poor_baseline(w: Working) -> None:
    """A baseline is not judged, so a slip in it would spoil every verdict after it."""
    limit = next((c.limit for c in w.spec.criteria if c.quantity == "zero_drift"), None)
    if limit is not None and "baseline_zero" not in w.context and abs(w.data["zero"]) >= limit:
        w.warnings.append(f"The baseline zero is itself {show(limit)} {w.unit} or more away from zero.")
    if w.data["span"] > w.context["range_max"]:
        w.warnings.append(f"The baseline span is above the range of {show(w.context['range_max'])} {w.unit}.")


def _warn_of_unannounced_cylinder(w: Working) -> None:
    """A slip in a cylinder's number would pass a failed span off as a new baseline."""
    limit = next((c.limit for c in w.spec.criteria if c.quantity == "span_drift_percent"), None)
    spans = (Decimal(str(one["baseline_span"])) for one in w.context.get("other_cylinders", {}).values())
    step = min((settle(abs(change_percent(w.data["span"], span))) for span in spans), default=None)
    if "span_gas" in w.data and not w.data.get("new_span_gas") and limit and step and step >= limit:
        w.warnings.append(
            f"The span is {show(step, 3)} % from the earlier baseline. It is not judged, because the cylinder's number "
            "is new here. If it is the same cylinder, correct the number."
        )


def zero_span(w: Working) -> None:
    _drifts(w, net_of_zero=True)
    if NO_RESPONSE in w.results or "span_drift" not in w.results or "zero_drift" not in w.results:
        return
    zero_shift = w.data["zero"] - w.context.get("zero_at_baseline_span", w.context["baseline_zero"])
    signed = settle(change_percent(w.data["span"] - zero_shift, w.context["baseline_span"]))
    w.results["signed_span_drift_percent"] = signed
    limit = w.spec.limits["span_drift"]
    if limit is not None and abs(signed) >= limit > settle(w.results["span_drift_percent"]):
        formula = "The formula" if w.spec.own else "Formula 21"
        w.warnings.append(
            f"{formula} understates this drift: with signs kept, the span moved by {show(signed, 3)} %, "
            f"which reaches the limit of {show(limit)} %. Consider recalibrating."
        )


def span(w: Working) -> None:
    _drifts(w, net_of_zero=False)


def range_drift(w: Working) -> None:
    _drifts(w, net_of_zero=False)
    against_range(w)


def against_range(w: Working) -> None:
    """A drift is held against its chart's alarm limit where there is one, and else against the range."""
    for name in ("zero", "span"):
        if (drift := w.results.get(f"{name}_drift")) is None:
            continue
        if f"{name}_alarm" in w.context:
            w.results[f"{name}_drift_charted"] = drift
        else:
            w.results[f"{name}_drift_of_range"] = 100 * drift / w.context["range_max"]


def gas_verification(w: Working) -> None:
    _take_readings(w)
    # The register's certificate counts before a typed value, and that before one typed for an earlier verification.
    certified = w.context.get("certified_span") or w.data.get("certified") or w.context.get("last_certified_span")
    if certified:
        w.results["certified"] = certified
    references = {"span": w.context.get("verified_span"), "certified": certified}
    for name, reference in references.items():
        if reference is not None:
            w.results[f"{name}_change"] = w.data["span"] - reference
            w.results[f"{name}_change_percent"] = change_percent(w.data["span"], reference)
    w.sets_baseline = NO_RESPONSE not in w.results and not any(references.values())
