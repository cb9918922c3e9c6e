// From readings to a provisional verdict, shaped as the server's. It mirrors apps/metrology/checks/evaluate.py.

import { abs, exact, settle, toNumber } from "./decimal.js";
import { EVIDENCE } from "./evidence.js";
import { FORMULAE } from "./formulae.js";
import { _ } from "./setup.js";

const OPERATORS = { ">=": (a, b) => a >= b, ">": (a, b) => a > b, "<=": (a, b) => a <= b, "<": (a, b) => a < b };

const mapValues = (object, change) => Object.fromEntries(Object.entries(object).map(([k, v]) => [k, change(v)]));
const exactly = (value) => (typeof value === "number" ? exact(value) : value);

function usable(fields, data) {
  const values = mapValues(data, exactly);
  for (const { name, type, discard } of fields) {
    if (type === "readings" && name in data) values[name] = data[name].slice(discard).map(exact);
  }
  return values;
}

function finding({ results, context }, criterion, name, label) {
  const { key, unit, operator, limit_from: source, allowance: second } = criterion;
  const value = results[name];
  const limit = exactly(criterion.limit) ?? context[source] ?? results[source] ?? null;
  const trips = OPERATORS[operator];
  let tripped = limit === null ? null : trips(criterion.absolute ? abs(value) : value, limit);
  if (second) tripped &&= trips(abs(results[second.quantity]), exact(second.limit));
  const allowance = second && { value: toNumber(results[second.quantity]), limit: second.limit, unit: second.unit };
  return { key, label, value: toNumber(value), unit, operator, limit: limit === null ? null : toNumber(limit), tripped, allowance };
}

function noResponseFinding({ label, value, limit }, unit) {
  return { key: "no_response", label, value: toNumber(value), unit, operator: "<=", limit: toNumber(limit), tripped: true, allowance: null };
}

// Null for a formula that only the server knows.
export function judge(spec, data, context) {
  if (!Object.hasOwn(FORMULAE, spec.formula)) return null;
  const w = { spec, data: usable(spec.fields, data), context: mapValues(context, exactly), results: {}, warnings: [], missingResponses: [], shortcomings: [] };
  FORMULAE[spec.formula](w);
  EVIDENCE[spec.formula]?.(w);
  w.results = mapValues(w.results, settle);
  const againstCriteria = spec.criteria.flatMap((criterion) =>
    [[criterion.quantity, criterion.label], ...criterion.also]
      .filter(([name]) => name in w.results)
      .map(([name, label]) => finding(w, criterion, name, label)),
  );
  const findings = [...w.missingResponses.map((missing) => noResponseFinding(missing, spec.unit)), ...againstCriteria];
  const failed = findings.some(({ tripped }) => tripped);
  const results = { ...mapValues(w.results, toNumber), ...(w.missingResponses.length ? { no_response: true } : {}) };
  let leading = w.shortcomings;
  if (leading.length && !failed) {
    delete results.detection_limit;
    results.shows_nothing = leading.join(" ");
    leading = [`${_("This check shows nothing.")} ${results.shows_nothing}`];
  }
  return {
    verdict: failed ? "action" : w.setsBaseline ? "baseline" : "pass",
    results,
    findings,
    warnings: [...leading, ...w.warnings],
    action: failed ? spec.action : "",
  };
}

// What a technician is told of a provisional outcome or the server's answer: its verdict, unless it shows nothing.
export const standing = (outcome) => (outcome?.results?.shows_nothing ? "shows_nothing" : outcome?.verdict);
