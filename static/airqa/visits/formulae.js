// The formulae that get a provisional verdict. They mirror those of apps/metrology/checks/.

import { abs, exact, mean, ONE, over, percent, settle, show, standardDeviation, times, toNumber } from "./decimal.js";
import { InputError } from "./inputs.js";
import { _ } from "./setup.js";

const shown = (value, digits) => show(toNumber(value), digits);

function limitOf(w, name, value) {
  const limit = w.spec.criteria.find((criterion) => criterion[name] === value)?.limit ?? null;
  return limit === null ? null : exact(limit);
}

// A span this close to the zero reading, as a share of the range in use, is noise rather than a response.
const NO_RESPONSE_SHARE_OF_RANGE = exact(0.005);

// The first label is for a span at or below 0, and the second for a span too close to the zero reading.
function noResponseLabels(spanField) {
  const special = {
    span_after: [_("No response: span reading after adjustment"), _("No response: span signal after adjustment")],
    old_readings: [_("No response: reading of the old bottle"), _("No response: signal of the old bottle")],
    new_readings: [_("No response: reading of the new bottle"), _("No response: signal of the new bottle")],
  };
  return special[spanField] ?? [_("No response: span reading"), _("No response: span signal")];
}

// A reading below minus the range in use is a logger's code for "no value".
function refuseMissingValues({ data, context, spec }, ...fieldNames) {
  const lowest = -context.range_max;
  const missing = fieldNames.find((name) => [data[name] ?? []].flat().some((reading) => reading < lowest));
  if (!missing) return;
  const values = { lowest: shown(lowest), unit: spec.unit };
  throw new InputError(_("A reading below %(lowest)s %(unit)s (minus the range) stands for a missing value. Give what the analyser read.", values), missing);
}

// Returns whether the analyser responded to span gas, and fails the check if it did not.
function judgeResponse(w, spanField, span, zero = 0n) {
  const [readingLabel, signalLabel] = noResponseLabels(spanField);
  // The sign is dropped because an oxygen monitor's span gas can read well below its zero gas.
  const signal = settle(abs(span - zero));
  const noise = times(NO_RESPONSE_SHARE_OF_RANGE, w.context.range_max);
  if (settle(span) <= 0n) w.missingResponses.push({ label: readingLabel, value: settle(span), limit: 0n });
  else if (signal <= noise) w.missingResponses.push({ label: signalLabel, value: signal, limit: noise });
  else return true;
  return false;
}

function drifts(w, netOfZero) {
  const { data, context, results } = w;
  refuseMissingValues(w, "zero", "span");
  const responded = judgeResponse(w, "span", data.span, data.zero);
  for (const name of ["zero", "span"]) if (name in data) results[name] = data[name];
  if ("zero" in data && "baseline_zero" in context) results.zero_drift = abs(data.zero - context.baseline_zero);
  if (!("baseline_span" in context)) {
    if (!responded) return;
    w.setsBaseline = true;
    warnOfPoorBaseline(w);
    return warnOfUnannouncedCylinder(w);
  }
  results.span_drift = abs(data.span - context.baseline_span);
  const zeroDrift = netOfZero ? (results.zero_drift ?? 0n) : 0n;
  results.span_drift_percent = percent(results.span_drift - zeroDrift, context.baseline_span);
}

function warnOfPoorBaseline(w) {
  const limit = limitOf(w, "quantity", "zero_drift");
  const { unit } = w.spec;
  if (limit !== null && !("baseline_zero" in w.context) && abs(w.data.zero ?? 0n) >= limit) {
    const values = { limit: shown(limit), unit };
    w.warnings.push(_("The baseline zero is itself %(limit)s %(unit)s or more away from zero.", values));
  }
  if (w.data.span > w.context.range_max) {
    const values = { range: shown(w.context.range_max), unit };
    w.warnings.push(_("The baseline span is above the range of %(range)s %(unit)s.", values));
  }
}

function warnOfUnannouncedCylinder(w) {
  const limit = limitOf(w, "quantity", "span_drift_percent");
  const spans = Object.values(w.context.other_cylinders ?? {}).map((one) => exact(one.baseline_span));
  const [step] = spans.map((span) => settle(percent(abs(w.data.span - span), span))).sort((a, b) => (a < b ? -1 : 1));
  if (w.data.span_gas && !w.data.new_span_gas && limit && step >= limit) {
    const values = { step: shown(step, 3) };
    w.warnings.push(_("The span is %(step)s % from the earlier baseline. It is not judged, because the cylinder's number is new here. If it is the same cylinder, correct the number.", values));
  }
}

function zeroSpan(w) {
  const { data, context, results } = w;
  drifts(w, true);
  if (w.missingResponses.length || !("span_drift" in results && "zero_drift" in results)) return;
  const zeroShift = data.zero - (context.zero_at_baseline_span ?? context.baseline_zero);
  const signed = settle(percent(data.span - zeroShift - context.baseline_span, context.baseline_span));
  results.signed_span_drift_percent = signed;
  const limit = limitOf(w, "key", "span_drift");
  if (limit !== null && abs(signed) >= limit && limit > settle(results.span_drift_percent)) {
    const text = _(
      "Formula 21 understates this drift: with signs kept, the span moved by %(signed)s %, which reaches the limit of %(limit)s %. Consider recalibrating.",
      { signed: shown(signed, 3), limit: shown(limit) },
    );
    w.warnings.push(w.spec.own ? text.replace("Formula 21", _("The formula")) : text);
  }
}

function rangeDrift(w) {
  drifts(w, false);
  againstRange(w);
}

function againstRange({ context, results }) {
  for (const name of ["zero", "span"]) {
    const drift = results[`${name}_drift`];
    if (drift === undefined) continue;
    if (`${name}_alarm` in context) results[`${name}_drift_charted`] = drift;
    else results[`${name}_drift_of_range`] = percent(drift, context.range_max);
  }
}

function bottleChange(w) {
  const { data, context, results } = w;
  refuseMissingValues(w, "old_readings", "new_readings");
  results.old_mean = mean(data.old_readings);
  judgeResponse(w, "old_readings", results.old_mean);
  if ("baseline_span" in context) {
    results.span_drift = abs(results.old_mean - context.baseline_span);
    againstRange(w);
  }
  if (!data.new_readings?.length) return;
  results.new_mean = mean(data.new_readings);
  judgeResponse(w, "new_readings", results.new_mean);
  if (w.missingResponses.length) return;
  w.setsBaseline = !("baseline_span" in context);
  results.step = results.new_mean - results.old_mean;
}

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

function calibration(w) {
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

// Its detection limit is what the next calibration's zero may be held against.
function repeatability(w) {
  const sd = standardDeviation(w.data.readings);
  Object.assign(w.results, { mean: mean(w.data.readings), sd });
  if (settle(sd)) w.results.detection_limit = detectionLimit(sd, w.context);
}

export const FORMULAE = {
  zero_span: zeroSpan,
  span: (w) => drifts(w, false),
  range_drift: rangeDrift,
  bottle_change: bottleChange,
  calibration,
  repeatability,
  value: ({ data, results }) => (results.value = data.value),
  percent: ({ data, results }) => (results.percentage = percent(data.measured, data.reference)),
};
