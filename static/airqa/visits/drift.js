// Zero and span checks, bottle changes and the verification of check gases. It mirrors drift.py and stack.py in
// apps/metrology/checks/.

import { judgeResponse, limitOf, refuseMissingValues } from "./criteria.js";
import { abs, ascending, exact, mean, percent, settle, shown } from "./decimal.js";
import { _ } from "./setup.js";

// Returns whether the analyser responded to the span gas.
function takeReadings(w) {
  refuseMissingValues(w, "zero", "span");
  for (const name of ["zero", "span"]) if (name in w.data) w.results[name] = w.data[name];
  return judgeResponse(w, "span", w.data.span, w.data.zero);
}

export function drifts(w, netOfZero) {
  const { data, context, results } = w;
  const responded = takeReadings(w);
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
  const spans = Object.values(w.context.other_cylinders ?? {}).map((cylinder) => exact(cylinder.baseline_span));
  const [step] = spans.map((span) => settle(percent(abs(w.data.span - span), span))).sort(ascending);
  if (w.data.span_gas && !w.data.new_span_gas && limit && step >= limit) {
    const values = { step: shown(step, 3) };
    w.warnings.push(_("The span is %(step)s % from the earlier baseline. It is not judged, because the cylinder's number is new here. If it is the same cylinder, correct the number.", values));
  }
}

export function zeroSpan(w) {
  const { data, context, results } = w;
  drifts(w, true);
  if (results.no_response || !("span_drift" in results && "zero_drift" in results)) return;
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

export function rangeDrift(w) {
  drifts(w, false);
  againstRange(w);
}

// A drift is held against its chart's alarm limit where there is one, and else against the range.
function againstRange({ context, results }) {
  for (const name of ["zero", "span"]) {
    const drift = results[`${name}_drift`];
    if (drift === undefined) continue;
    if (`${name}_alarm` in context) results[`${name}_drift_charted`] = drift;
    else results[`${name}_drift_of_range`] = percent(drift, context.range_max);
  }
}

export function gasVerification(w) {
  const { data, context, results } = w;
  const responded = takeReadings(w);
  // The register's certificate counts before a typed value, and that before one typed for an earlier verification.
  const certified = context.certified_span || data.certified || context.last_certified_span;
  if (certified) results.certified = certified;
  for (const [name, reference] of Object.entries({ span: context.verified_span, certified })) {
    if (!reference) continue;
    results[`${name}_change`] = data.span - reference;
    results[`${name}_change_percent`] = percent(data.span - reference, reference);
  }
  w.setsBaseline = responded && !context.verified_span && !certified;
}

export function bottleChange(w) {
  const { data, context, results } = w;
  refuseMissingValues(w, "old_readings", "new_readings");
  for (const age of ["old", "new"].filter((age) => `${age}_readings` in data)) {
    results[`${age}_mean`] = mean(data[`${age}_readings`]);
    judgeResponse(w, `${age}_readings`, results[`${age}_mean`]);
  }
  if ("baseline_span" in context) {
    results.span_drift = abs(results.old_mean - context.baseline_span);
    againstRange(w);
  }
  if (!("new_mean" in results)) {
    w.warnings.push(_("There are no readings of a new bottle, so the span baseline stays as it is."));
    return;
  }
  if (results.no_response) return; // A step between the bottles needs a response to both.
  w.setsBaseline = !("baseline_span" in context);
  results.step = results.new_mean - results.old_mean;
  if (data.new_readings.length !== data.old_readings.length) w.warnings.push(_("6.5.6 takes the same number of readings from each bottle."));
}
