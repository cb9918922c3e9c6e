// The verdicts of the entries that the server has not judged yet, each against the pack and the entries before it.
// It mirrors `Judge` in apps/calibrations/services/evaluation.py.

import { Gases } from "./gasflags.js";
import { counts, History, inOrder, madeAt } from "./history.js";
import { InputError } from "./inputs.js";
import { judge, standing } from "./judge.js";

const PRESSURE_TEST = "manifold_pressure";

// Walks forwards through the entries of all analysers, since a manifold's test takes figures from each of them.
class Walk {
  #histories = new Map();

  constructor(pack) {
    this.pack = pack;
  }

  #history(analyser) {
    if (!this.#histories.has(analyser)) this.#histories.set(analyser, new History(analyser));
    return this.#histories.get(analyser);
  }

  #spec(analyser, kind) {
    return analyser.specs.map((place) => this.pack.specs[place]).find((spec) => spec.kind === kind);
  }

  #neighbours(analyser, instant) {
    const manifold = analyser.parts?.manifold;
    const shares = (other) => manifold && other !== analyser && other.parts.manifold === manifold && Date.parse(other.installed_at) <= instant;
    return this.pack.analysers.filter(shares).flatMap((other) => {
      const criterion = this.#spec(other, PRESSURE_TEST)?.criteria[0];
      return criterion ? [{ code: other.code, criterion, ...this.#history(other).sensitivity }] : [];
    });
  }

  // Null for an analyser that the pack no longer has.
  #setting(entry) {
    const analyser = this.pack.analysers.find(({ code }) => code === entry.body.analyser);
    if (!analyser) return null;
    // The server applies the limits that are in force when the entry arrives.
    const spec = this.#spec(analyser, entry.spec.kind) ?? entry.spec;
    return { analyser, spec, history: this.#history(analyser), gases: new Gases(this.pack, analyser, spec, entry.body) };
  }

  // Throws an InputError if the server would refuse it. Null if only the server can judge it.
  outcome(entry) {
    const [setting, instant] = [this.#setting(entry), madeAt(entry)];
    if (!setting) return null;
    const { analyser, spec, history, gases } = setting;
    const neighbours = spec.kind === PRESSURE_TEST ? { on_manifold: this.#neighbours(analyser, instant) } : {};
    const context = { ...history.context(spec, History.dataOf(entry), instant), ...gases.context, ...neighbours };
    const outcome = judge(spec, entry.body.data, context);
    if (!outcome || !history.holdsAt(spec, instant)) return null;
    const shared = outcome.results.shows_nothing ? [] : history.sharedGases(spec, gases.keptApart);
    outcome.warnings.push(...gases.warnings(outcome.verdict, shared));
    return outcome;
  }

  pass(entry, outcome) {
    const setting = this.#setting(entry);
    setting?.history.add({ ...entry, spec: setting.spec }, outcome, setting.gases.keptApart);
  }
}

// A verdict that can no longer be worked out, because a newer pack has overtaken the entry, stays as it was given.
function presentOutcome(walk, entry) {
  try {
    return walk.outcome(entry) ?? entry.provisional ?? null;
  } catch (error) {
    // An entry that cannot be judged must not keep the app from starting, or the queue from being sent.
    if (!(error instanceof InputError)) console.error(error);
    return entry.provisional ?? null;
  }
}

// The same entries, with each provisional verdict as it stands after all that has been edited, discarded or fetched.
// Where that is not the verdict that the technician was last told, `was` holds that one and the entry is `unread`.
export function withProvisionalVerdicts(pack, entries) {
  const [walk, renewed] = [new Walk(pack), new Map()];
  const checks = inOrder(entries.filter((entry) => entry.spec && !entry.inPack));
  // While an entry is taken back for editing, the verdicts after it are about to change again.
  const unsettled = new Set(checks.filter((entry) => entry.state === "held").map((entry) => entry.body.analyser));
  for (const entry of checks) {
    const outcome = entry.answer ?? presentOutcome(walk, entry);
    if (outcome && counts(entry)) walk.pass(entry, outcome);
    if (entry.answer) continue;
    const told = standing(entry.provisional);
    const was = told && outcome && told !== standing(outcome) ? told : null;
    renewed.set(entry, { ...entry, provisional: outcome, was, unread: Boolean(was) && !unsettled.has(entry.body.analyser) });
  }
  return entries.map((entry) => renewed.get(entry) ?? entry);
}

// The verdict of a form's `body`, as the last of its instant.
export function provisionalVerdict(pack, entries, { id, spec }, body) {
  const recorded = { spec, body, state: "waiting", order: Infinity };
  return withProvisionalVerdicts(pack, [recorded, ...entries.filter((entry) => entry.id !== id)])[0].provisional;
}

// Why the server would refuse a form's `data`, by the path of each field. `rowPaths` are those of its Reader.
export function objections(pack, { spec, query }, data, rowPaths) {
  try {
    new Walk(pack).outcome({ spec, body: { analyser: query.analyser, data, performed_at: new Date().toISOString() } });
    return {};
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    const inForm = (field) => `data.${field}`.replace(/^.*\]/, (row) => rowPaths[row] ?? row);
    return Object.fromEntries(error.fields.map((field) => [inForm(field), error.message]));
  }
}
