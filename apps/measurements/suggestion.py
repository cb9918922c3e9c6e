"""The correction that a failed check suggests."""

from apps.calibrations.models import Check
from apps.calibrations.selectors import counting_checks
from apps.measurements.models import SuspectPeriod
from apps.metrology.checks.criteria import NO_RESPONSE


def suggested_correction(period: SuspectPeriod) -> tuple[float, float]:
    """Return how far the failed check read high: at zero, and in % at span. Without a response, nothing is known."""
    failure = period.failure
    if failure is None or failure.evaluation.results.get(NO_RESPONSE):
        return 0.0, 0.0
    results = failure.evaluation.results
    if failure.kind in ("zero_span", "bottle_change"):
        zero, span = _drift(failure)
    elif failure.kind == "calibration":
        zero, span = results.get("zero_drift", 0), results.get("span_drift_percent", 0)
    elif "bias_percent" in results:
        zero, span = 0, results["bias_percent"]
    else:
        zero, span = 0, -results.get("loss_percent", 100 - results.get("response_percent", 100))
    return round(zero, 6) + 0.0, round(span, 6) + 0.0


def _drift(failure: Check) -> tuple[float, float]:
    """The response is the span above the zero of its time, so that a zero drift is not taken for a span error."""
    results, context = failure.evaluation.results, failure.evaluation.context
    first, at_baseline, latest = _zeros(failure)
    response = 1.0
    if (baseline := context.get("baseline_span", at_baseline)) > at_baseline:
        response = (results.get("span", results.get("old_mean")) - latest) / (baseline - at_baseline)
    # A stack monitor's span error comes out of its whole signal; another's, of what lies above its zero.
    return latest - first * (response if failure.analyser.method.stack else 1), 100 * (response - 1)


def _zeros(failure: Check) -> tuple[float, float, float]:
    """The baseline zero, the zero when the span got its baseline, and the latest. A bottle change reads none."""
    earlier = counting_checks(failure.analyser).filter(performed_at__lt=failure.performed_at)
    if calibration := earlier.filter(kind="calibration").last():
        earlier = earlier.filter(performed_at__gte=calibration.performed_at)
    first = at_baseline = latest = None
    baseline = failure.evaluation.context.get("baseline_span")
    for check in (*earlier.filter(kind__in=["zero_span", "bottle_change"]).select_related("evaluation"), failure):
        results, context = check.evaluation.results, check.evaluation.context
        if results.get(NO_RESPONSE):
            continue
        if "zero" in results:
            first, latest = context.get("baseline_zero", results["zero"]), results["zero"]
        if results.get("new_mean", None if "baseline_span" in context else results.get("span")) == baseline:
            at_baseline = latest
    first, latest = first or 0, latest or 0
    return first, first if at_baseline is None else at_baseline, latest
