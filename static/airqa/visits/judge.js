// From readings to a verdict, shaped as the server's. It mirrors apps/metrology/checks/evaluate.py.

import { findings as findingsOf } from "./criteria.js";
import { exact, settle, toNumber } from "./decimal.js";
import { EVIDENCE } from "./evidence.js";
import { FORMULAE } from "./formulae.js";
import { neighboursFindings } from "./sampling.js";
import { _ } from "./setup.js";

const mapValues = (object, change) => Object.fromEntries(Object.entries(object).map(([key, value]) => [key, change(value)]));
const exactly = (value) => (typeof value === "number" ? exact(value) : value);

// The same structure, with `change` applied to each decimal in it.
function mapDecimals(value, change) {
  if (typeof value === "bigint") return change(value);
  if (Array.isArray(value)) return value.map((item) => mapDecimals(item, change));
  return value && typeof value === "object" ? mapValues(value, (item) => mapDecimals(item, change)) : value;
}

// The data as decimals, without the readings that are left out.
function usable(fields, data) {
  const values = {};
  for (const field of fields.filter(({ name }) => name in data)) {
    let value = data[field.name];
    if (field.type === "rows") value = value.map((row) => usable(field.fields, row));
    else if (field.type === "readings") value = value.slice(field.discard).map(exact);
    else if (field.type === "number") value = exact(value);
    values[field.name] = value;
  }
  return values;
}

// Throws an InputError for data that the server refuses. Null for a formula of a later release than this app.
export function judge(spec, data, context) {
  if (!Object.hasOwn(FORMULAE, spec.formula)) return null;
  const w = { spec, data: usable(spec.fields, data), context: mapValues(context, exactly), results: {}, warnings: [], missingResponses: [], shortcomings: [] };
  FORMULAE[spec.formula](w);
  EVIDENCE[spec.formula]?.(w);
  w.results = mapDecimals(w.results, settle);
  const [findings, results] = mapDecimals([[...findingsOf(w), ...neighboursFindings(w)], w.results], toNumber);
  if (findings.some(({ tripped }) => tripped)) {
    if ("repeat_within_months" in results) results.repeat_within_months = null;
    return { verdict: "action", results, findings, warnings: [...w.shortcomings, ...w.warnings], action: spec.action };
  }
  if (w.shortcomings.length) {
    delete results.detection_limit;
    results.shows_nothing = w.shortcomings.join(" ");
    w.warnings.unshift(`${_("This check shows nothing.")} ${results.shows_nothing}`);
  }
  return { verdict: w.setsBaseline ? "baseline" : "pass", results, findings, warnings: w.warnings, action: "" };
}

// What a technician is told of a provisional outcome or the server's answer: its verdict, unless that does not count.
export function standing(outcome) {
  if (["withdrawn", "hidden"].includes(outcome?.state)) return outcome.state;
  return outcome?.results?.shows_nothing ? "shows_nothing" : outcome?.verdict;
}

export const callsForAction = (outcome) => ["action", "shows_nothing"].includes(standing(outcome));
