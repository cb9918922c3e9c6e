// A form's content: what it asks for, what it starts with, and when it was made.

import * as clock from "./clock.js";
import { quantity } from "./decimal.js";
import { ask } from "./dom.js";
import { isAboutGas } from "./gas_changes.js";
import { beyondPack, cylinderNumber, historyAt } from "./history.js";
import { InputError } from "./inputs.js";
import { longAgo } from "./plausible.js";
import { editKey, newId } from "./queue.js";
import { _ } from "./setup.js";
import { findAnalyser, findGas, findSite, specsOf, state, validCertificate } from "./state.js";

const { MINUTE } = clock;
const STALE_AFTER = 120 * MINUTE;
const CLOCK_SLACK = 5 * MINUTE;

// `query` names an analyser and a kind of check or, for the log book, an analyser or a site. Null if it is unknown.
// A draft carries its own description, so it still opens when a newer pack has dropped the analyser.
export function draftFor(query) {
  const key = `${state.pack.user} ${new URLSearchParams(query)}`;
  const kept = state.drafts.find((draft) => draft.key === key);
  if (kept) return structuredClone(kept);
  const subject = query.analyser ? findAnalyser(query.analyser) : findSite(query.site);
  const spec = query.check && subject?.specs && specsOf(subject).find(({ kind }) => kind === query.check);
  if (!subject || (query.check && !spec)) return null;
  return {
    key,
    query,
    id: newId(),
    user: state.pack.user,
    route: spec ? "checks" : "log",
    title: `${spec ? spec.label : _("Log entry")} · ${subject.code}`,
    zone: subject.zone,
    spec,
    typed: spec ? presets(subject, spec) : {},
    photos: [],
  };
}

export function draftOfEntry(entry) {
  const key = editKey(entry);
  const { id, user, query, route, title, zone, spec, typed, photos, startedAt, clockOffset, timeIsSure } = entry;
  const fresh = { key, id, user, query, route, title, zone, spec, typed, photos, startedAt, clockOffset, timeIsSure, edits: true };
  return structuredClone(state.drafts.find((draft) => draft.key === key) ?? fresh);
}

function gasesFor(analyser, role) {
  const suited = state.pack.gases.filter((gas) => gas.kind === role.kind && ["", analyser.standard].includes(gas.standard));
  return suited.sort((a, b) => (b.site === analyser.site) - (a.site === analyser.site));
}

// The gas itself, unless it has been exchanged: then the one that is in its place at the analyser's site.
function inPlaceOf(gas, analyser) {
  const passed = new Set();
  for (let next = gas; next && !passed.has(next); next = findGas(next.replaced_by)) {
    if (!next.retired && next.site === analyser.site) return next;
    passed.add(next);
  }
}

// Those that the last such check named, if they are still at the site.
function lastGases(analyser, { gases_as_in: kind }) {
  const local = beyondPack(state.entries).findLast(({ spec, body }) => body.analyser === analyser.code && spec?.kind === kind);
  const last = local?.body ?? analyser.last_gases?.[kind] ?? {};
  const pairs = state.pack.gas_roles.map(({ name }) => [name, inPlaceOf(findGas(last[name]), analyser)?.code]);
  return Object.fromEntries(pairs.filter(([, code]) => code));
}

// Only what was used last time is chosen beforehand. A guess at another cylinder would start a new baseline unnoticed.
function presets(analyser, spec) {
  const typed = Object.fromEntries(spec.fields.filter((field) => field.ticked).map(({ name }) => [`data.${name}`, "yes"]));
  if (spec.applies_gas) Object.assign(typed, lastGases(analyser, spec));
  if (!takesCylinderNumber(spec)) return typed;
  delete typed.gas;
  const last = spec.applies_gas && historyAt(analyser, state.entries).known.span_gas;
  if (!last) return typed;
  const registered = registeredCylinder(analyser, last);
  return { ...typed, "data.span_gas": (inPlaceOf(registered, analyser) ?? registered)?.code ?? last };
}

export const takesCylinderNumber = (spec) => spec.fields.some(({ name }) => name === "span_gas");
const cylindersFor = (analyser) => gasesFor(analyser, state.pack.gas_roles[0]);
export const registeredCylinder = (analyser, number = "") => cylindersFor(analyser).find(({ code }) => cylinderNumber(code) === cylinderNumber(number));

// The check's own fields. Its cylinder's number suggests the registered ones, and takes any other too.
export function dataFields({ spec, query }) {
  const analyser = findAnalyser(query.analyser) ?? {};
  const suggestions = cylindersFor(analyser).filter((gas) => !gas.retired).map((gas) => [gas.code, gasText(gas, analyser)]);
  return spec.fields.map((field) => (field.name === "span_gas" ? { ...field, suggestions } : field));
}

export function gasText(gas, analyser) {
  const certificate = validCertificate(gas);
  const value = certificate?.concentration && quantity(certificate.concentration, certificate.unit);
  const elsewhere = gas.site !== analyser.site && (gas.site ?? _("in store"));
  return [gas.code, value, !certificate && _("no valid certificate"), elsewhere].filter(Boolean).join(" · ");
}

function gasFields(analyser) {
  const choices = (role) => gasesFor(analyser, role).filter((gas) => !gas.retired).map((gas) => [gas.code, gasText(gas, analyser)]);
  return state.pack.gas_roles.map((role) => ({ name: role.name, label: _("%(label)s, from the register", role), type: "choice", choices: choices(role) }));
}

export const timeField = (help) => ({ name: "performed_at", label: _("Performed at"), type: "text", widget: "datetime-local", help });

// The fields beside a check's own data: those in plain sight, and those folded away.
export function otherFields({ spec, zone, query, typed }) {
  const time = timeField(_("Local time, %(zone)s. If empty: when you began to fill this in.", { zone }));
  if (!spec) {
    const kind = { name: "kind", label: _("Kind"), type: "choice", choices: state.pack.log_kinds, required: true };
    const text = { name: "text", label: _("What happened, and what was done"), type: "text", lines: 5, longest: 10_000, required: true };
    return { shown: [kind, text], folded: [time], summary: _("Time") };
  }
  const analyser = findAnalyser(query.analyser) ?? {};
  const gases = spec.applies_gas ? gasFields(analyser).filter((field) => field.choices.length || typed[field.name]) : [];
  const minutes = _("How long the check took, in minutes (usually %(minutes)s). Ambient data from that time are not used.", spec);
  return {
    shown: gases.filter(({ name }) => name === "gas" && !takesCylinderNumber(spec)),
    folded: [
      time,
      { name: "duration_min", label: _("Time taken"), type: "count", sign: "not_negative", largest: state.pack.limits.minutes, unit: _("minutes"), help: minutes },
      ...gases.filter(({ name }) => name !== "gas"),
      { name: "performed_by", label: _("Performed by"), type: "text", longest: 200, help: _("If that was someone else.") },
      { name: "note", label: _("Note"), type: "text", lines: 2, longest: 5000 },
    ],
    summary: _("Time, note and more"),
  };
}

async function typedTime({ typed, zone }) {
  const found = clock.instants(typed.performed_at, zone);
  if (!found.length) throw new InputError(_("The site's clock never showed this time."));
  if (found[0] > clock.now() + CLOCK_SLACK && !clock.wentBack()) throw new InputError(_("This time is in the future."));
  if (found[0] < Date.UTC(1980, 0)) throw new InputError(_("This time is before 1980. Check the year."));
  const doubt = longAgo(found[0], clock.now(), typed.performed_at.replace("T", " "));
  if (doubt && !(await ask(_("Is this right?"), [doubt], [[_("Correct it"), false], [_("It is right"), true]]))) throw new InputError(doubt);
  if (found.length === 1) return found[0];
  const answers = [[_("The first, in summer time"), found[0]], [_("The second"), found[1]]];
  return ask(_("Which was it?"), [_("The clocks went back that night, so this time came twice.")], answers);
}

// When the check was made: as typed, or when its first value was. Undefined if a question goes unanswered.
export async function performedAt(draft) {
  if (draft.typed.performed_at) return typedTime(draft);
  if (draft.edits) return draft.startedAt;
  if (clock.wentBack()) throw new InputError(_("The device's clock has gone back. Give the date and time."));
  // A gas is where its latest move took it, so a move must not be dated before one that was recorded meanwhile.
  if (isAboutGas(draft)) return clock.now();
  // A clock that was found to be off while the form was open was off when it was begun.
  const [started, now] = [draft.startedAt - draft.clockOffset + clock.offset(), clock.now()];
  const since = (entry) => entry.body.analyser === draft.query.analyser && entry.spec && Date.parse(entry.body.performed_at) > started;
  const overtaken = draft.spec && state.entries.some(since);
  const stale = now - started > STALE_AFTER + (draft.spec?.minutes ?? 0) * MINUTE;
  if (!overtaken && !stale && Math.abs(started - draft.startedAt) <= clock.TOLERANCE) return Math.min(started, now);
  const time = (instant) => ({ time: clock.showTime(instant, draft.zone) });
  const begun = [started, draft.startedAt].find((instant) => instant <= now) ?? now;
  const answers = [[_("Now, %(time)s", time(now)), now], [_("When I began, %(time)s", time(begun)), begun]];
  return ask(_("When was this made?"), [_("This form was begun earlier. Its time decides what it is compared with.")], answers);
}
