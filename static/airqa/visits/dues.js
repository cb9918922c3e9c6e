// What an analyser owes and how it stands: the server's word as of the last sync, and what the entries since do to it.

import { now } from "./clock.js";
import { beyondPack, madeAt } from "./history.js";
import { callsForAction, standing } from "./judge.js";
import { _ } from "./setup.js";
import { findAnalyser, specsOf, state } from "./state.js";

const outcomeOf = (entry) => entry.answer ?? entry.provisional;
const ownEntries = () => beyondPack(state.entries.filter((entry) => entry.spec || entry.route === "log"));

export function standingOf(due) {
  if (now() >= Date.parse(due.overdue_at)) return "overdue";
  return now() >= Date.parse(due.soon_at) ? "soon" : "ok";
}

// A check of an instrument, a line or a manifold bears on every analyser that shares it.
function bearsOn(analyser, { body, spec }) {
  if (body.analyser === analyser.code) return true;
  const author = findAnalyser(body.analyser);
  const shares = (part) => Boolean(analyser.parts?.[part]) && author?.parts[part] === analyser.parts[part];
  if (spec) return shares(spec.bears_on);
  if (body.kind === "logger_change") return Boolean(analyser.site) && (body.site ?? author?.site) === analyser.site;
  return body.site ? body.kind === "malfunction" && body.site === analyser.site : shares("instrument");
}

const dueNow = (about, remedy = false) => ({ standing: "now", about, day: "", remedy });

function afterCheck(analyser, dues, entry) {
  const [{ spec, body }, outcome] = [entry, outcomeOf(entry)];
  const [failed, results] = [standing(outcome) === "action", outcome?.results ?? {}];
  if (results.shows_nothing) return;
  const notJudgedHere = spec.formula === "manifold_pressure" && body.analyser !== analyser.code && !results.also_judged?.includes(analyser.code);
  for (const { kind, satisfied_by: others } of specsOf(analyser)) {
    if (![kind, ...others].includes(spec.kind)) continue;
    // Only a pass is a remedy. A filter that stays in place, and a test without this analyser's figures, move no date.
    const settles = dues.get(kind)?.remedy ? outcome && !failed : !results.keeps_due_date && !notJudgedHere;
    if (settles) dues.set(kind, { standing: "done", about: _("On this device"), day: "" });
  }
  if (failed) dues.set(spec.remedy, dueNow(_("After a failed check"), true));
  else if (spec.kind === "calibration") dues.set("zero_span", dueNow(_("After a calibration, as the new baseline"), dues.get("zero_span")?.remedy));
}

function afterLogEntry(analyser, dues, { body }) {
  for (const { kind, after } of specsOf(analyser)) {
    if (after.includes(body.kind)) dues.set(kind, dueNow(_("After a log entry"), dues.get(kind)?.remedy));
  }
  if (body.kind === "malfunction") dues.set("zero_span", dueNow(_("After a log entry"), true));
}

export function duesOf(analyser) {
  const dues = new Map();
  for (const due of analyser.dues) {
    const [standing, why] = due.remedy ? ["now", _("After a failed check")] : [standingOf(due), due.why];
    dues.set(due.kind, { standing, about: `${due.due_on} · ${why}`, day: due.due_on, remedy: due.remedy });
  }
  for (const entry of ownEntries().filter((entry) => bearsOn(analyser, entry))) (entry.spec ? afterCheck : afterLogEntry)(analyser, dues, entry);
  return specsOf(analyser).filter(({ kind }) => dues.has(kind)).map((spec) => ({ analyser, spec, ...dues.get(spec.kind) }));
}

export const remediesOwed = (analyser) => duesOf(analyser).filter((due) => due.remedy).map((due) => due.spec.label);

// The server's status, unless this device knows of something worse. Only the server can say that it has got better.
export function statusOf(analyser) {
  if (!analyser.status) return null; // in a pack that was fetched before an upgrade
  const [{ code }, dues] = [analyser.status, duesOf(analyser)];
  const owesRemedy = dues.some((due) => due.remedy);
  if (["ok", "attention"].includes(code) && owesRemedy) {
    return { ...state.pack.statuses.failed, reasons: [], source: _("By an entry on this device.") };
  }
  if (code === "ok" && dues.some((due) => ["now", "overdue"].includes(due.standing))) {
    return { ...state.pack.statuses.attention, reasons: [], source: _("A check has fallen due since the last sync.") };
  }
  const remedied = code === "failed" && !owesRemedy && analyser.dues.some((due) => due.remedy);
  return { ...analyser.status, source: remedied ? _("As of the last sync. The remedy is recorded on this device.") : _("As of the last sync.") };
}

// Whether a check of this kind, or one that includes it, has passed since the entry was made.
function passedSince(entry, analyser, { kind, satisfied_by: others }) {
  const isOfKind = ({ spec }) => spec && [kind, ...others].includes(spec.kind);
  const hasPassed = (later) => ["pass", "baseline"].includes(standing(outcomeOf(later))) && (later.answer || later.state === "waiting");
  return state.entries.some((later) => isOfKind(later) && hasPassed(later) && madeAt(later) > madeAt(entry) && bearsOn(analyser, later));
}

export function isRemedied(entry) {
  const analyser = findAnalyser(entry.body.analyser);
  const remedy = analyser && specsOf(analyser).find(({ kind }) => kind === entry.spec.remedy);
  return Boolean(entry.answer?.fault_has_ended || (remedy && passedSince(entry, analyser, remedy)));
}

// A bottle change that found drift has to be made again once the monitor is adjusted.
function interruptedBy(entry, analyser) {
  const isEarlier = (other) => other.spec && other.body.analyser === analyser.code && madeAt(other) < madeAt(entry);
  const last = state.entries.filter(isEarlier).findLast((other) => other.spec.kind !== entry.spec.kind);
  return last?.spec.formula === "bottle_change" && standing(outcomeOf(last)) === "action" && last.spec;
}

// The check that this entry's verdict still calls for, if any: {analyser, kind, text}.
export function nextStep(entry) {
  const outcome = outcomeOf(entry);
  // A correction on the server may have given the record another analyser or kind.
  const { analyser: code, kind } = entry.answer?.correction ? entry.answer : entry.body;
  const analyser = entry.spec && outcome?.verdict && standing(outcome) !== "withdrawn" && findAnalyser(code);
  const spec = analyser && specsOf(analyser).find((spec) => spec.kind === kind);
  if (!spec) return null;
  const step = (wanted, text) => {
    const next = specsOf(analyser).find((spec) => spec.kind === wanted);
    return next && !passedSince(entry, analyser, next) ? { analyser: code, kind: wanted, text: text ?? _("Next: %(label)s", next) } : null;
  };
  if (standing(outcome) === "shows_nothing") return step(kind, _("Next: repeat this check"));
  if (callsForAction(outcome)) return entry.answer?.fault_has_ended ? null : step(spec.remedy);
  if (kind !== "calibration" && spec.formula !== "bottle_change") return null;
  const again = kind === "calibration" && interruptedBy(entry, analyser);
  if (again) return step(again.kind);
  const awaitsBaseline = kind === "calibration" || duesOf(analyser).some((due) => due.spec.kind === "zero_span" && due.standing === "now");
  const storedSince = Date.parse(analyser.last_at?.zero_span) > madeAt(entry);
  return awaitsBaseline && !storedSince ? step("zero_span", _("Next: record the new baseline")) : null;
}
