// Calibration, repeatability and the detection limit. It mirrors apps/metrology/checks/calibration.py.

import { judgeResponse, refuseMissingValues } from "./criteria.js";
import { exact, mean, ONE, over, percent, settle, shown, standardDeviation, times } from "./decimal.js";
import { InputError } from "./inputs.js";
import { _ } from "./setup.js";

const detectionLimit = (sd, context) => over(times(exact(3.3), sd), context.slope ?? ONE);

// The figures of one set of zero and span readings. Without a response they hold no gain.
function response(w, zeroField, spanField) {
  const { [zeroField]: zero, [spanField]: span, gas_concentration: gas } = w.data;
  const found = { zero_mean: mean(zero), span_mean: mean(span) };
  if (judgeResponse(w, spanField, found.span_mean, found.zero_mean)) {
    const signal = settle(found.span_mean - found.zero_mean);
    if (signal <= 0n) throw new InputError(_("The span readings must be above the zero readings."), spanField);
    found.gain = over(gas, signal);
  }
  if (zero.length > 1) found.zero_sd = standardDeviation(zero);
  if (span.length > 1) {
    found.span_sd = standardDeviation(span);
    found.span_sd_percent = percent(found.span_sd, gas);
  }
  return found;
}

function afterAdjustment(w) {
  const { data, results } = w;
  for (const name of ["zero_after", "span_after"]) {
    if (!(name in data)) throw new InputError(_("After an adjustment, give both zero and span readings."), name);
  }
  const left = response(w, "zero_after", "span_after");
  for (const [name, value] of Object.entries(left)) results[`${name}_after`] = value;
  return left;
}

export function calibration(w) {
  const { data, context, results } = w;
  refuseMissingValues(w, "zero_readings", "span_readings", "zero_after", "span_after");
  const found = response(w, "zero_readings", "span_readings");
  Object.assign(results, found);
  const left = "zero_after" in data || "span_after" in data ? afterAdjustment(w) : found;
  if ("gain" in found && "previous_gain" in context && "previous_zero" in context) {
    results.zero_drift = found.zero_mean - context.previous_zero;
    results.span_drift_percent = percent(context.previous_gain - found.gain, found.gain);
  }
  if ("gain" in left && w.spec.criteria.some(({ key }) => key === "zero_sd") && settle(left.zero_sd ?? 0n)) {
    results.detection_limit = detectionLimit(left.zero_sd, context);
  }
  if (data.gas_uncertainty_percent > 5n * ONE) {
    w.warnings.push(
      w.spec.own
        ? _("The gas's uncertainty is above 5 %, which is unusually high.")
        : _("The gas's uncertainty is above the 5 % that 9.5.2 allows."),
    );
  }
  if ("gain" in left && (left.gain < exact(0.8) || left.gain > exact(1.25))) {
    const text = _(
      "The analyser was left reading %(share)s % of the certified concentration. Check the concentration and its unit.",
      { share: shown(percent(ONE, left.gain), 3) },
    );
    w.warnings.push(text);
  }
}

export function repeatability({ data, context, results, warnings }) {
  const sd = standardDeviation(data.readings);
  Object.assign(results, { mean: mean(data.readings), sd });
  if (!settle(sd)) {
    warnings.push(_("All readings are the same, so they give no detection limit. Record more digits."));
    return;
  }
  results.detection_limit = detectionLimit(sd, context);
  if (!("slope" in context)) warnings.push(_("No lack-of-fit test precedes this one, so the detection limit takes a slope of 1."));
}
