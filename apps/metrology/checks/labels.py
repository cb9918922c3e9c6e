"""The name and unit under which each result is shown, in the order of showing."""

from apps.metrology.inputs import CONCENTRATION as C
from apps.metrology.text import gettext_noop as _

RESULTS = {
    "zero_mean": (_("Mean zero, as found"), C),
    "span_mean": (_("Mean span, as found"), C),
    "zero_sd": (_("Standard deviation at zero"), C),
    "span_sd": (_("Standard deviation at span"), C),
    "gain": (_("Gain, as found"), ""),
    "zero_mean_after": (_("Mean zero, after adjustment"), C),
    "span_mean_after": (_("Mean span, after adjustment"), C),
    "gain_after": (_("Gain, after adjustment"), ""),
    "old_mean": (_("Mean of the old bottle"), C),
    "new_mean": (_("Mean of the new bottle"), C),
    "step": (_("Step between the bottles"), C),
    "zero_drift": (_("Zero drift"), C),
    "span_drift": (_("Change in span"), C),
    "span_drift_percent": (_("Span drift"), "%"),
    "signed_span_drift_percent": (_("Span drift with signs kept"), "%"),
    "span_change_percent": (_("Change since the last verification"), "%"),
    "certified_change_percent": (_("Difference from the certificate"), "%"),
    "mean": (_("Mean"), C),
    "sd": (_("Standard deviation"), C),
    "detection_limit": (_("Detection limit"), C),
    "slope": (_("Slope"), ""),
    "intercept": (_("Intercept"), C),
    "zero_residual": (_("Residual at zero"), C),
    "max_residual_percent": (_("Largest relative residual"), "%"),
    "repeat_within_months": (_("Repeat within"), _("months")),
    "repeat_within_days": (_("Continue within"), _("days")),
    "lifetime_days": (_("Filter lifetime"), _("days")),
    "response_percent": (_("Response through the filter"), "%"),
    "loss_percent": (_("Sample loss"), "%"),
    "influence": (_("Influence at the test concentration"), C),
    "influence_percent": (_("Influence"), "%"),
    "percentage": (_("Percentage"), "%"),
    "max_difference": (_("Largest difference"), C),
}

# The label of a finding of no response, by the field of the span readings. The first of each pair is for a span at or
# below 0, and the second for a span too close to the zero reading.
_AS_FOUND = (_("No response: span reading"), _("No response: span signal"))
NO_RESPONSE_LABELS = {
    "span": _AS_FOUND,
    "span_readings": _AS_FOUND,
    "span_after": (_("No response: span reading after adjustment"), _("No response: span signal after adjustment")),
    "old_readings": (_("No response: reading of the old bottle"), _("No response: signal of the old bottle")),
    "new_readings": (_("No response: reading of the new bottle"), _("No response: signal of the new bottle")),
}

# Columns of the results that are lists.
COLUMNS = {
    "levels": {
        "concentration": (_("Applied"), C),
        "mean": (_("Mean reading"), C),
        "residual": (_("Residual"), C),
        "residual_percent": (_("Relative residual"), "%"),
    },
    "points": {
        "concentration": (_("Applied"), C),
        "mean": (_("Mean reading"), C),
        "residual": (_("Residual"), C),
        "residual_of_range": (_("Relative residual"), _("% of range")),
    },
    "steps": {"age_days": (_("Time in use"), _("days")), "loss_percent": (_("Loss"), "%")},
}
