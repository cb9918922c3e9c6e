// The screens for what is due: all sites, one site, one analyser.

import { showTime } from "./clock.js";
import { badge, card, fill, h, heading, notice, row } from "./dom.js";
import { duesOf, standingOf, statusOf } from "./dues.js";
import { hasBaseline } from "./history.js";
import { _, link } from "./setup.js";
import { findAnalyser, specsOf, state } from "./state.js";

const RANKS = { now: 0, overdue: 1, soon: 2, ok: 3, done: 4 };
const SITES_AT_ONCE = 50;

function dueBadge(standing) {
  const [tone, text] = {
    now: ["bad", _("Due now")],
    overdue: ["bad", _("Overdue")],
    soon: ["warn", _("Due soon")],
    ok: ["good", _("OK")],
    done: ["info", _("Recorded")],
  }[standing];
  return badge(tone, text);
}

function statusNotice(analyser) {
  const status = statusOf(analyser);
  return status && h(`div.notice.${status.tone}`, {}, h("p", {}, badge(status.tone, status.label), " ", status.source), status.reasons.map((text) => h("p", {}, text)));
}

function statusButton(analyser) {
  const status = statusOf(analyser);
  return h("a.button", { href: link({ analyser: analyser.code }) }, analyser.code, status && badge(status.tone, status.label));
}

export const returnedText = (record) => _("Returned by %(reviewed_by)s: %(review_note)s", record);

// The records that a manager has sent back. They are corrected on their own pages.
function returnedCard(concerns = () => true) {
  const returned = (state.pack.returned ?? []).filter(concerns);
  const about = (record) => `${showTime(record.performed_at, record.zone)} · ${returnedText(record)}`;
  const rows = returned.map((record) => row(record.address, record.title, about(record), badge("warn", _("Returned"))));
  return rows.length && card(_("Returned to you"), h("p.muted", {}, _("Each still counts until you correct or withdraw it, which needs a connection.")), rows);
}

const byUrgency = (a, b) => RANKS[a.standing] - RANKS[b.standing] || a.day.localeCompare(b.day);
const isPressing = (due) => due.standing !== "ok";

// What is pressing and no check, such as a gas that expires. It has no form here.
function reminders(concerns) {
  const shown = (one) => ({ title: one.title, about: `${one.due_on} · ${one.detail}`, day: one.due_on, standing: standingOf(one) });
  return state.pack.reminders.filter(concerns).map(shown).filter(isPressing);
}

function dueRow(due, named) {
  return due.spec ? checkRow(due, named) : row(null, due.title, due.about, dueBadge(due.standing));
}

function checkRow({ analyser, spec, about, standing }, named) {
  const query = { analyser: analyser.code, check: spec.kind };
  const begun = state.drafts.some((draft) => !draft.edits && link(draft.query) === link(query));
  const title = named ? `${spec.label} · ${analyser.code}` : spec.label;
  return row(link(query), title, about, begun && badge("plain", _("Unfinished")), standing && dueBadge(standing));
}

export const linkButton = (query, text) => h("a.button", { href: link(query) }, text);
export const analysersAt = (code) => state.pack.analysers.filter((analyser) => analyser.site === code);
export const analyserButtons = (analysers) => analysers.map(({ code }) => linkButton({ analyser: code }, code));

// What is pressing, and each analyser's drift check, which is made on nearly every visit.
function siteDues(site) {
  const all = [...analysersAt(site.code).flatMap(duesOf), ...reminders((one) => one.site === site.code)].sort(byUrgency);
  return all.filter((due) => isPressing(due) || hasBaseline(due.spec));
}

function siteCard(site, dues) {
  const buttons = [analysersAt(site.code).map(statusButton), linkButton({ gases: site.code }, _("Gases")), linkButton({ site: site.code, log: "" }, _("Site log entry"))];
  const rows = dues.length ? dues.map((due) => dueRow(due, true)) : h("p.muted", {}, _("Nothing is due here."));
  return card(`${site.name} (${site.code})`, h("div.buttons.onward", {}, buttons), rows);
}

function siteList(text) {
  const has = (...words) => words.some((word) => word.toLowerCase().includes(text.trim().toLowerCase()));
  const found = ({ code, serial_number }) => has(code, serial_number);
  const sites = state.pack.sites.filter((site) => has(site.code, site.name) || analysersAt(site.code).some(found));
  const listed = sites.map((site) => ({ site, dues: siteDues(site) }));
  const first = ({ dues }) => dues[0] ?? { standing: "done", day: "9" };
  listed.sort((a, b) => byUrgency(first(a), first(b)));
  const spares = analysersAt(null).filter(found);
  return [
    !text && returnedCard(),
    listed.slice(0, SITES_AT_ONCE).map(({ site, dues }) => siteCard(site, dues)),
    listed.length > SITES_AT_ONCE && h("p.empty", {}, _("These are the most urgent of %(count)s sites. Search for another.", { count: listed.length })),
    spares.length && card(_("Spares"), h("div.buttons", {}, analyserButtons(spares))),
    !listed.length && !spares.length && h("p.empty", {}, text ? _("Nothing matches.") : _("You have no sites yet. Ask your QA manager.")),
  ];
}

// It keeps its search field while the list under it changes.
export function homeScreen() {
  const list = h("div");
  const refresh = () => fill(list, siteList(search.value));
  const search = h("input.find", { type: "search", "aria-label": _("Find a site or analyser"), placeholder: _("Find a site or analyser"), oninput: refresh });
  return { element: h("div", {}, heading(_("My visits"), _("What is due, most urgent site first.")), search, list), refresh };
}

export function unknown(code) {
  const text = _("%(code)s is not on this device. It may be new, or at a site that is not yours. Connect to fetch the latest list.", { code });
  return [heading(_("Not found")), notice("warn", text), linkButton({}, _("My visits"))];
}

export function analyserScreen(code) {
  const analyser = findAnalyser(code);
  if (!analyser) return unknown(code);
  const dues = [...duesOf(analyser), ...reminders((one) => one.analyser === analyser.code)].sort(byUrgency);
  const [pressing, later] = [dues.filter(isPressing), dues.filter((due) => !isPressing(due))];
  const undated = specsOf(analyser).filter((spec) => !dues.some((due) => due.spec === spec));
  const rows = (some) => some.map((due) => dueRow(due, false));
  return [
    heading(analyser.code, analyser.summary),
    statusNotice(analyser),
    returnedCard((record) => record.analyser === code),
    card(_("Due"), pressing.length ? rows(pressing) : h("p.muted", {}, _("Nothing is due now."))),
    card(_("Log book"), row(link({ analyser: analyser.code, log: "" }), _("Log entry"), _("A repair, a malfunction, a change or a note, with photos"))),
    analyser.site && card(_("Gases"), row(link({ gases: analyser.site }), _("Cylinders at this site"), _("Register, exchange, move or retire one"))),
    card(_("Other checks"), rows([...later, ...undated.map((spec) => ({ analyser, spec, about: spec.clause }))])),
  ];
}
