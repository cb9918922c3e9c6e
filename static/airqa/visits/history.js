// What earlier records mean for the next one. It mirrors apps/metrology/checks/history.py, and carries the server's
// baselines on through the entries that the pack does not know of yet.

import { InputError } from "./inputs.js";
import { judge } from "./judge.js";

const SPAN_BASELINE = ["baseline_span", "zero_at_baseline_span"];

const pick = (object, keys) => Object.fromEntries(keys.filter((key) => key in object).map((key) => [key, object[key]]));
export const hasBaseline = (spec) => spec.from_history.includes("span_gas");
export const cylinderNumber = (text) => text.replace(/[^\p{L}\p{N}]/gu, "").toUpperCase().toLowerCase();

export function isNewCylinder({ span_gas: named, new_span_gas: said }, last) {
  return Boolean(said || (named && last && cylinderNumber(named) !== cylinderNumber(last)));
}

// A cylinder that comes back before the next calibration is not new: it has its baseline already.
function forAnotherCylinder(data, context) {
  const { [cylinderNumber(data.span_gas ?? "")]: own, ...others } = context.other_cylinders ?? {};
  if (context.span_gas && "baseline_span" in context && !data.new_span_gas) {
    others[cylinderNumber(context.span_gas)] = pick(context, SPAN_BASELINE);
  }
  return { ...pick(context, ["baseline_zero"]), ...(data.new_span_gas ? {} : own), other_cylinders: others };
}

export class History {
  constructor({ known, register }) {
    this.known = { ...known };
    this.register = register;
  }

  context(spec, data) {
    let context = pick(this.known, [...spec.from_history, ...(hasBaseline(spec) ? ["former_span"] : [])]);
    if (hasBaseline(spec) && isNewCylinder(data, this.known.span_gas)) context = forAnotherCylinder(data, context);
    if (isNewCylinder(data, this.known.verified_gas)) delete context.verified_span;
    const { range_max, approved_detection_limit: approved } = this.register;
    const fromModel = approved && spec.from_history.includes("detection_limit") ? { detection_limit: approved } : {};
    return { range_max, ...pick(this.register, ["zero_alarm", "span_alarm"]), ...fromModel, ...context };
  }

  add(spec, data, { results, verdict }) {
    if (hasBaseline(spec)) this.#addDrift(spec, data, results);
    if (results.shows_nothing) return;
    if (spec.formula === "bottle_change" && verdict !== "action") this.#changeBottle(data, results);
    // A calibration that ended without a response has no gain, and changes nothing.
    const gainAsLeft = "zero_mean_after" in results ? results.gain_after : results.gain;
    if (spec.from_history.includes("previous_gain") && gainAsLeft !== undefined) {
      if ("baseline_span" in this.known) this.known.former_span = this.known.baseline_span;
      for (const key of ["baseline_zero", "other_cylinders", ...SPAN_BASELINE]) delete this.known[key];
      this.known.previous_zero = results.zero_mean_after ?? results.zero_mean;
      this.known.previous_gain = gainAsLeft;
    }
    if (verdict !== "action") Object.assign(this.known, pick(results, ["detection_limit", "slope"]));
  }

  #changeBottle(data, results) {
    if (!("new_mean" in results)) return;
    const kept = pick(forAnotherCylinder({ span_gas: data.span_gas ?? "" }, this.known), ["other_cylinders"]);
    for (const key of ["span_gas", "other_cylinders", ...SPAN_BASELINE]) delete this.known[key];
    Object.assign(this.known, kept, { baseline_span: results.new_mean }, pick(data, ["span_gas"]));
  }

  #addDrift(spec, data, results) {
    const { known } = this;
    const context = pick(this.context(spec, data), spec.from_history);
    for (const key of spec.from_history) delete known[key];
    Object.assign(known, context, pick(data, ["span_gas"]));
    if (results.no_response || results.shows_nothing) return; // Its readings never become a baseline.
    if (!("baseline_span" in context)) {
      known.baseline_span = results.span;
      if ("baseline_zero" in known && "zero" in results) known.zero_at_baseline_span = results.zero;
    }
    if ("zero" in results) known.baseline_zero ??= results.zero;
  }

  replay({ spec, body, answer }) {
    try {
      const outcome = answer ?? judge(spec, body.data, this.context(spec, body.data));
      if (outcome) this.add(spec, body.data, outcome);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
    }
  }
}

const madeAt = (entry) => Date.parse(entry.body.performed_at);

// Entries that count, or will once they are sent, and that the pack does not reflect. In the server's order.
export function beyondPack(entries) {
  const counts = (entry) => !entry.inPack && (entry.state === "waiting" || entry.answer);
  return entries.filter(counts).sort((a, b) => madeAt(a) - madeAt(b) || a.order - b.order);
}

// As it stood at `instant`. Null if the pack already holds a later record, since it cannot be wound back.
export function historyAt(analyser, entries, instant = Infinity) {
  const knownAt = analyser.known_at ? Date.parse(analyser.known_at) : -Infinity;
  if (instant < knownAt) return null;
  const history = new History(analyser);
  for (const entry of beyondPack(entries)) {
    const inTime = knownAt < madeAt(entry) && madeAt(entry) <= instant;
    if (entry.spec && entry.body.analyser === analyser.code && inTime) history.replay(entry);
  }
  return history;
}
