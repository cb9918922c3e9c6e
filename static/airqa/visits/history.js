// What earlier records mean for the next one. It mirrors apps/metrology/checks/history.py, and carries the server's
// baselines on through the entries that the pack does not know of yet.

const SPAN_BASELINE = ["baseline_span", "zero_at_baseline_span"];
const SENSITIVITY = ["sensitivity", "sensitivity_at"];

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

export const madeAt = (entry) => Date.parse(entry.body.performed_at);

// One analyser's history, from the pack onwards.
export class History {
  constructor(analyser) {
    const { known, register, last_good_fit: lastGoodFit, gases_used: gasesUsed } = analyser;
    Object.assign(this, { analyser, register, known: { ...known }, lastGoodFit: Date.parse(lastGoodFit) });
    this.gasesUsed = { calibration: [], zero_span: [], ...gasesUsed };
    this.typedSensitivity = analyser.typed_sensitivity;
  }

  // A registered gas that a check names stands in for the typed number of its cylinder.
  static dataOf({ body }) {
    return body.gas ? { ...body.data, span_gas: body.gas } : body.data;
  }

  #storedAfter(kinds, instant) {
    return kinds.some((kind) => Date.parse(this.analyser.last_at?.[kind]) > instant);
  }

  // False if the pack already holds a later record that such a check rests on, since it cannot be wound back.
  holdsAt(spec, instant) {
    return !this.#storedAfter(spec.rests_on ?? [], instant);
  }

  // What a test of the manifold on a neighbour takes for this analyser: the model's, or else the one last typed.
  get sensitivity() {
    return "sensitivity" in this.register ? pick(this.register, SENSITIVITY) : this.typedSensitivity;
  }

  // Those of `codes` that have served to check the analyser if this is a calibration, and the other way round.
  sharedGases({ kind }, codes) {
    const otherUse = { calibration: this.gasesUsed.zero_span, zero_span: this.gasesUsed.calibration }[kind] ?? [];
    return codes.filter((code) => otherUse.includes(code));
  }

  context(spec, data, instant = Date.now()) {
    let context = pick(this.known, [...spec.from_history, ...(hasBaseline(spec) ? ["former_span"] : [])]);
    if (hasBaseline(spec) && isNewCylinder(data, this.known.span_gas)) context = forAnotherCylinder(data, context);
    if (isNewCylinder(data, this.known.verified_gas)) delete context.verified_span;
    if (isNewCylinder(data, this.known.certified_gas)) delete context.last_certified_span;
    if (spec.kind === "lack_of_fit") context.initial = !(this.lastGoodFit >= Date.parse(this.analyser.tests_count_from));
    const approved = spec.from_history.includes("detection_limit") && this.register.approved_detection_limit;
    const fromRegister = { ...pick(this.register, ["range_max", ...SENSITIVITY]), ...this.#alarmLimits(instant) };
    return { ...fromRegister, ...(approved ? { detection_limit: approved } : {}), ...context };
  }

  #alarmLimits(instant) {
    const begun = (this.analyser.alarm_limits ?? []).filter(([since]) => 1000 * since <= instant);
    const latest = Object.fromEntries(begun.map(([, name, limit]) => [`${name}_alarm`, limit]));
    return Object.fromEntries(Object.entries(latest).filter(([, limit]) => limit));
  }

  // Moves on past an entry, unless it is dated before a stored record that has taken its place already.
  add(entry, { results, verdict }, gasCodes = []) {
    const [{ spec }, data, instant] = [entry, History.dataOf(entry), madeAt(entry)];
    if (this.#storedAfter([spec.kind, ...(spec.carries_to ?? [])], instant)) return;
    if (hasBaseline(spec)) this.#addDrift(spec, data, results);
    if (results.shows_nothing) return;
    if (spec.kind === "calibration") this.gasesUsed = { calibration: gasCodes, zero_span: [] };
    if (spec.kind === "zero_span") this.gasesUsed.zero_span = [...new Set([...this.gasesUsed.zero_span, ...gasCodes])];
    if ("sensitivity" in data) this.typedSensitivity = pick(data, SENSITIVITY);
    if (spec.kind === "gas_verification") this.#addCertifiedValue(data, results);
    if (spec.formula === "bottle_change" && verdict !== "action") this.#changeBottle(data, results);
    // A calibration that ended without a response has no gain, and changes nothing.
    const gainAsLeft = "zero_mean_after" in results ? results.gain_after : results.gain;
    if (spec.from_history.includes("previous_gain") && gainAsLeft !== undefined) {
      if ("baseline_span" in this.known) this.known.former_span = this.known.baseline_span;
      for (const key of ["baseline_zero", "other_cylinders", ...SPAN_BASELINE]) delete this.known[key];
      this.known.previous_zero = results.zero_mean_after ?? results.zero_mean;
      this.known.previous_gain = gainAsLeft;
    }
    if (verdict === "action") return;
    Object.assign(this.known, pick(results, ["detection_limit", "slope"]));
    if (spec.kind === "lack_of_fit") this.lastGoodFit = instant;
    if (spec.kind !== "gas_verification") return;
    this.known.verified_span = results.span;
    if (data.span_gas || data.new_span_gas) this.known.verified_gas = data.span_gas;
  }

  // A cylinder stays held against its certified value, so that it cannot fade by steps that each pass.
  #addCertifiedValue(data, results) {
    const { known } = this;
    if (isNewCylinder(data, known.certified_gas)) for (const key of ["last_certified_span", "certified_gas"]) delete known[key];
    if (!("certified" in results)) return;
    known.last_certified_span = results.certified;
    if (data.span_gas) known.certified_gas = data.span_gas;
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
}

export const inOrder = (entries) => entries.sort((a, b) => madeAt(a) - madeAt(b) || a.order - b.order);
// Whether the server counts an entry, or will once it is sent.
export const counts = ({ answer, state }) => (answer ? !["withdrawn", "hidden"].includes(answer.state) : state === "waiting");
// The entries that count and that the pack does not reflect, in the server's order.
export const beyondPack = (entries) => inOrder(entries.filter((entry) => !entry.inPack && counts(entry)));

// As it stands after all of `entries`, which have their verdicts.
export function historyAt(analyser, entries) {
  const history = new History(analyser);
  for (const entry of beyondPack(entries.filter(({ spec, body }) => spec && body.analyser === analyser.code))) {
    const outcome = entry.answer ?? entry.provisional;
    if (outcome) history.add(entry, outcome);
  }
  return history;
}
