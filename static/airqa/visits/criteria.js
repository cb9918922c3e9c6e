// Holding results against criteria. It mirrors apps/metrology/checks/criteria.py.

import { abs, exact, settle, shown, times } from "./decimal.js";
import { InputError } from "./inputs.js";
import { _ } from "./setup.js";

const OPERATORS = { ">=": (a, b) => a >= b, ">": (a, b) => a > b, "<=": (a, b) => a <= b, "<": (a, b) => a < b };

export function limitOf(w, name, value) {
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
export function refuseMissingValues({ data, context, spec }, ...fieldNames) {
  const lowest = -context.range_max;
  const missing = fieldNames.filter((name) => [data[name] ?? []].flat().some((reading) => reading < lowest));
  if (!missing.length) return;
  const values = { lowest: shown(lowest), unit: spec.unit };
  throw new InputError(_("A reading below %(lowest)s %(unit)s (minus the range) stands for a missing value. Give what the analyser read.", values), ...missing);
}

// Returns whether the analyser responded to span gas, and fails the check if it did not.
export function judgeResponse(w, spanField, span, zero = 0n) {
  const [readingLabel, signalLabel] = noResponseLabels(spanField);
  // The sign is dropped because an oxygen monitor's span gas can read well below its zero gas.
  const signal = settle(abs(span - zero));
  const noise = times(NO_RESPONSE_SHARE_OF_RANGE, w.context.range_max);
  if (settle(span) <= 0n) w.missingResponses.push({ label: readingLabel, value: settle(span), limit: 0n });
  else if (signal <= noise) w.missingResponses.push({ label: signalLabel, value: signal, limit: noise });
  else return true;
  w.results.no_response = true;
  return false;
}

// Holds `values[name]` against one criterion. With no limit to hold it against, `tripped` is null.
export function finding(w, criterion, values, name, label) {
  const { key, unit, operator, clause, limit_from: source, allowance: second } = criterion;
  const [value, trips] = [values[name], OPERATORS[operator]];
  const limit = criterion.limit === null ? (w.context[source] ?? w.results[source] ?? null) : exact(criterion.limit);
  let tripped = limit === null ? null : trips(criterion.absolute ? abs(value) : value, limit);
  if (second) tripped &&= trips(abs(values[second.quantity]), exact(second.limit));
  if (limit === null) {
    const cause = source ? _("no detection limit is on record") : _("the network has set no tolerance");
    w.warnings.push(_("%(label)s was not judged: %(cause)s.", { label, cause }));
  }
  const allowance = second ? { value: values[second.quantity], limit: second.limit, unit: second.unit } : null;
  return { key, label, value, unit, operator, limit, clause, tripped, allowance };
}

// What a criterion is applied to: each as the values, the name of one among them, and its label.
function subjects({ results, spec }, { each, quantity, label, also }) {
  if (!each) return [[quantity, label], ...also].map((pair) => [results, ...pair]);
  const atLevel = (row) => _("%(label)s at %(level)s", { label, level: `${shown(row.concentration)}\u00a0${spec.unit}` });
  return results[each].map((row) => [row, quantity, atLevel(row)]);
}

// Any finding of no response, then one for each criterion whose quantity the formula could work out.
export function findings(w) {
  const { unit, bare_clause: clause, criteria } = w.spec;
  const noResponse = (missing) => ({ key: "no_response", ...missing, unit, operator: "<=", clause, tripped: true, allowance: null });
  const ofCriterion = (criterion) =>
    subjects(w, criterion)
      .filter(([values, name]) => name in values)
      .map((subject) => finding(w, criterion, ...subject));
  return [...w.missingResponses.map(noResponse), ...criteria.flatMap(ofCriterion)];
}
