"""The site budget with a failed check's deviation in it (9.6.4). It stores nothing."""

from copy import deepcopy
from math import hypot
from typing import Any

from apps.measurements.models import SuspectPeriod
from apps.measurements.suggestion import suggested_correction
from apps.metrology.checks.criteria import NO_RESPONSE
from apps.sites.objectives.selectors import objectives_of, set_for
from apps.uncertainty import gathering, presentation, records
from apps.uncertainty.evaluation import evaluate
from apps.uncertainty.gaps import FAULT_GAPS
from apps.uncertainty.models import Budget
from apps.uncertainty.services import has_budget

SPAN = "span_drift_percent"


def _deviation(period: SuspectPeriod, given: dict[str, Any], level: float) -> dict[str, float]:
    """The characteristics as the failure leaves them; none for a failure that has no size."""
    failure = period.failure
    if failure is None or failure.evaluation.results.get(NO_RESPONSE):
        return {}
    results = failure.evaluation.results
    zero, span = map(abs, suggested_correction(period))
    if failure.kind == "lack_of_fit":
        found = {"lack_of_fit_percent": results["max_residual_percent"]}
    elif failure.kind not in ("zero_span", "calibration"):
        # Annex F has no term for sampling or for the check gas, so these join the drift at span.
        size = span or max((abs(value) for name, value in results.items() if name.endswith("_percent")), default=0)
        found = {SPAN: size and hypot(given[SPAN], size)}
    elif "zero_drift" in given:
        found = {"zero_drift": zero, SPAN: span}
    else:
        found = {SPAN: hypot(span, 100 * zero / level)}
    return {name: max(abs(given[name]), value) for name, value in found.items() if value}


def budgets(period: SuspectPeriod) -> tuple[Budget, Budget | None] | None:
    """That of the failure's year as recorded, and the same with the deviation."""
    stay, analyser = period.installation, period.analyser
    if stay is None or not has_budget(analyser.standard):
        return None
    nearest = min(max(period.failed_at, period.start), period.until)
    found = gathering.for_installation(records.load([stay])[0], nearest.astimezone(stay.site.zone).year)
    # This asks what the data are worth if they are kept, so that they await a ruling is no gap here.
    found.missing = [item for item in found.missing if item.get("code") not in FAULT_GAPS]
    against = objectives_of(analyser.method.pollutant), set_for(stay.site, found.year), stay.site
    usual, worse = evaluate(found, *against), deepcopy(found)
    deviation = usual.main and _deviation(period, found.inputs["characteristics"], usual.main["level"])
    if not deviation:
        return usual, None
    worse.inputs["characteristics"] |= deviation
    return usual, evaluate(worse, *against)


def panel(user: Any, period: SuspectPeriod) -> dict[str, Any] | None:
    if (both := budgets(period)) is None:
        return None
    usual, worse = both
    percents = [presentation.percent(one.main) if one and one.main else "" for one in both]
    return {"usual": usual, "worse": worse, "percents": percents}
