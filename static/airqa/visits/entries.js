// The screens for the queue, and for one entry with its verdict.

import { showTime } from "./clock.js";
import { quantity } from "./decimal.js";
import { ask, badge, button, card, facts, go, h, heading, notice, row } from "./dom.js";
import { isRemedied, nextStep, remediesOwed } from "./dues.js";
import { callsForAction, standing } from "./judge.js";
import { photoList } from "./photos.js";
import * as queue from "./queue.js";
import { returnedText } from "./places.js";
import { _, link } from "./setup.js";
import { findAnalyser, findGas, state } from "./state.js";
import { sync } from "./sync.js";

const TONES = { pass: "good", action: "bad", baseline: "info", shows_nothing: "warn", withdrawn: "plain", hidden: "warn" };
const SIGNS = { ">=": "≥", ">": ">", "<=": "≤", "<": "<" };

function verdictWord(verdict) {
  const words = { pass: _("Pass"), action: _("Action"), baseline: _("Baseline"), shows_nothing: _("Shows nothing") };
  return { ...words, withdrawn: _("Withdrawn"), hidden: _("Not available") }[verdict] ?? verdict;
}

// A correction on the server takes the place of what was typed here.
const titleOf = (entry) => entry.answer?.correction?.title ?? entry.title;
const madeAt = ({ answer, body, zone }) => (answer?.correction ? showTime(answer.performed_at, answer.correction.zone) : showTime(body.performed_at, zone));
const isReturned = ({ answer }) => answer?.review === "returned" && answer.state === "current";
const reasons = (entry) => Object.values(entry.errors ?? {}).join(" ");

function stateBadge(entry) {
  if (entry.state === "sent" && isReturned(entry)) return badge("warn", _("Returned"));
  if (entry.state === "sent" && entry.answer?.correction) return badge("info", _("Corrected"));
  const [tone, text] = {
    waiting: ["warn", entry.answer ? _("Photos waiting") : _("Waiting")],
    refused: ["bad", entry.answer ? _("Photo refused") : _("Refused")],
    held: ["bad", _("Not sent")],
    sent: ["good", _("Stored")],
  }[entry.state];
  return badge(tone, text);
}

function entryRow(entry) {
  const verdict = standing(entry.answer ?? entry.provisional);
  const word = entry.answer ? verdictWord(verdict) : _("Provisional: %(verdict)s", { verdict: verdictWord(verdict) });
  const about = [madeAt(entry), reasons(entry)].filter(Boolean).join(" · ");
  return row(link({ entry: entry.id }), titleOf(entry), about, verdict && badge(TONES[verdict], word), stateBadge(entry));
}

export function queueScreen() {
  const { entries, drafts, others } = state;
  const part = (title, some) => some.length && card(title, some.map(entryRow));
  const waiting = entries.filter((entry) => entry.state === "waiting");
  const unfinished = drafts.filter((draft) => !draft.edits);
  const names = [...new Set(others)].join(", ");
  return [
    heading(_("Queue"), _("Entries upload by themselves, in order, and stay here until the server has confirmed them.")),
    part(_("Need your attention"), entries.filter(queue.needsAttention)),
    card(
      _("Waiting to be sent"),
      waiting.length ? waiting.map(entryRow) : h("p.muted", {}, _("Nothing is waiting.")),
      h("div.buttons", {}, button(_("Send and refresh now"), () => sync({ refresh: true }))),
    ),
    unfinished.length && card(_("Unfinished"), unfinished.map((one) => row(link(one.query), one.title, showTime(one.startedAt, one.zone)))),
    others.length && notice("info", _("Unsent entries of %(names)s: %(count)s. They are sent when their author logs in here.", { names, count: others.length })),
    part(_("Stored on the server"), entries.filter((entry) => entry.state === "sent").reverse()),
  ];
}

export const newsTone = (entry) => (callsForAction(entry.answer ?? entry.provisional) ? "bad" : "warn");

// `was` is the verdict before a change; without it, the news is the server's first answer.
export function newsText(entry) {
  const { provisional, answer, was } = entry;
  const outcome = answer ?? provisional;
  const earlier = was ?? standing(provisional);
  const values = { title: titleOf(entry), time: madeAt(entry), verdict: verdictWord(standing(outcome)), earlier: verdictWord(earlier) };
  let text = _("%(title)s: the server's verdict is %(verdict)s.", values);
  if (!answer) text = _("%(title)s, %(time)s: the provisional verdict has changed from %(earlier)s to %(verdict)s.", values);
  else if (was) text = _("%(title)s, %(time)s has changed from %(earlier)s to %(verdict)s.", values);
  else if (earlier) text = _("%(title)s: the server's verdict is %(verdict)s, not the provisional %(earlier)s. The server's is the one stored.", values);
  return callsForAction(outcome) ? `${text} ${outcome.results.shows_nothing ?? outcome.action}` : text;
}

// The verdict as it is shown becomes the one that the technician was told.
export function understand(id) {
  const { provisional } = state.entries.find((entry) => entry.id === id);
  return queue.change(id, () => ({ unread: false, was: null, provisional }));
}

// What has happened to the record on the server since it was sent.
function fateNotices(entry) {
  const { answer } = entry;
  if (answer?.state === "hidden") {
    return notice("warn", _("The server no longer shows you this record. Below is what you sent. Ask your QA manager what became of it."));
  }
  return [
    answer?.state === "withdrawn" && notice("warn", _("This record was withdrawn, and no longer counts: %(withdrawal_reason)s", answer)),
    answer?.correction && notice("info", _("Corrected on the server: %(reason)s", answer), h("br"), _("This page shows the correction.")),
    isReturned(entry) && notice("warn", returnedText(answer)),
  ];
}

function findingRow({ label, value, unit, operator, limit, tripped, allowance: second }) {
  const rule = (one) => `${SIGNS[operator]}\u00a0${quantity(one.limit, one.unit)}`;
  const measured = quantity(value, unit, 3, limit) + (second ? ` (${quantity(second.value, second.unit, 3, second.limit)})` : "");
  const rules = limit === null ? _("no limit set") : [{ limit, unit }, second].filter(Boolean).map(rule).join(` ${_("and")} `);
  const result = tripped === null ? badge("plain", _("Not judged")) : tripped ? badge("bad", _("Action")) : badge("good", _("Within"));
  return h("tr", {}, h("th", { scope: "row" }, label), [measured, rules, result].map((cell) => h("td", {}, cell)));
}

// A pass of anything but the remedy leaves a fault open. Offline, the pack and this device's entries tell.
function stillOpen(entry, outcome) {
  if (outcome.verdict === "action") return [];
  if (entry.answer) return entry.answer.follow_up ? [entry.answer.follow_up] : [];
  const analyser = findAnalyser(entry.body.analyser);
  return analyser ? remediesOwed(analyser).map((label) => _("Due now: %(check)s.", { check: label.toLowerCase() })) : [];
}

function verdictPart(entry) {
  const { spec, answer, provisional } = entry;
  const outcome = answer ?? provisional;
  if (!spec || ["withdrawn", "hidden"].includes(standing(answer))) return null;
  if (!outcome) {
    return notice("info", _("This device lacks the records that this check is compared with. The server will judge it, and the app tells you if it calls for action."));
  }
  const fromServer = state.connection === "online" ? _("The server's verdict.") : _("The server's verdict, as of the last sync.");
  const source = answer ? fromServer : _("Provisional, worked out on this device. The server's verdict is the one stored.");
  const differs = answer && !answer.correction && provisional && standing(answer) !== standing(provisional);
  const earlier = differs && _("It differs from the provisional verdict, which was %(verdict)s.", { verdict: verdictWord(standing(provisional)) });
  const heads = [_("Criterion"), _("Value"), _("Action when"), _("Result")].map((text) => h("th", { scope: "col" }, text));
  const [verdict, useless] = [standing(outcome), outcome.results?.shows_nothing];
  const advice = useless || (verdict === "action" && isRemedied(entry) ? _("This failure has been dealt with since.") : outcome.action);
  return [
    h(`div.notice.verdict.${TONES[verdict]}`, {}, h("h2", {}, badge(TONES[verdict], verdictWord(verdict))),
      advice && h("p", {}, h("strong", {}, advice)), h("p", {}, source, " ", earlier)),
    stillOpen(entry, outcome).map((text) => notice("bad", `${_("This check does not end the fault.")} ${text}`)),
    outcome.warnings.slice(useless ? 1 : 0).map((text) => notice("warn", text)),
    outcome.findings.length && h("div.card", {}, h("table", {}, h("thead", {}, h("tr", {}, heads)), h("tbody", {}, outcome.findings.map(findingRow)))),
  ];
}

function valueText(field, value) {
  if (field.type === "flag") return value ? _("Yes") : _("No");
  if (field.type === "group") return typedFacts(field.fields, value).map((pair) => pair.join(": ")).join(" · ");
  if (field.type === "rows") return value.map((one) => h("div", {}, valueText({ ...field, type: "group" }, one)));
  return `${[value].flat().join("; ")}\u00a0${field.unit}`.trim();
}

const typedFacts = (fields, data) => fields.filter(({ name }) => name in data).map((field) => [field.label, valueText(field, data[field.name])]);

function contentFacts({ spec, body, answer, facts: worded }) {
  if (answer?.correction) return answer.correction.facts;
  if (worded) return worded;
  const named = [[_("Note"), body.note], [_("Log entry"), body.text]];
  return [...(spec ? typedFacts(spec.fields, body.data) : []), ...named.filter(([, text]) => text)];
}

async function discard(entry) {
  const text = entry.answer ? _("The record stays on the server. Its unsent photos are removed.") : _("It is removed from this device, and is not stored anywhere else.");
  if (!(await ask(_("Discard this?"), [text], [[_("Keep it"), false], [_("Discard"), true]]))) return;
  // An upload may have begun while the question was open.
  if (!(await queue.discard({ ...entry, key: queue.editKey(entry) }, true))) {
    return ask(_("It was not discarded"), [_("It has gone to the server meanwhile. Withdraw it on its page there.")], [[_("Close")]]);
  }
  go(link({ queue: "" }), true);
}

async function edit({ id }) {
  await queue.takeBack(id);
  go(link({ edit: id }));
}

function timeButtons(entry) {
  const choose = (instant) => {
    const body = { ...entry.body, performed_at: new Date(instant).toISOString() };
    const send = () => queue.retry(entry.id, { body, startedAt: instant, timeIsSure: true }).then(() => sync());
    return button(_("At %(time)s", { time: showTime(instant, entry.zone) }), send);
  };
  return [entry.otherTime, Date.parse(entry.body.performed_at)].map(choose);
}

function entryButtons(entry) {
  const editing = !entry.answer && button(_("Edit"), () => edit(entry));
  if (queue.needsAttention(entry)) {
    const again = entry.otherTime ? timeButtons(entry) : button(_("Send again"), () => queue.retry(entry.id).then(() => sync()));
    return [editing, again, button(_("Discard"), () => discard(entry), ".quiet")];
  }
  if (entry.state === "sent") return h("a.button", { href: entry.answer?.page ?? `/${entry.route}/${entry.answer?.id ?? entry.id}/` }, _("Open the record"));
  const aside = () => queue.hold(entry.id, _("Set aside, so that later entries can go.")).then(() => sync());
  return entry.tried ? button(_("Set aside"), aside) : [editing, button(_("Discard"), () => discard(entry), ".quiet")];
}

export function entryScreen(id) {
  const entry = state.entries.find((one) => one.id === id);
  if (!entry) return queueScreen();
  const { analyser } = entry.body;
  const next = nextStep(entry);
  const onward = [
    next && h("a.button.primary", { href: link({ analyser: next.analyser, check: next.kind }) }, next.text),
    analyser && h(next ? "a.button" : "a.button.primary", { href: link({ analyser }) }, _("Back to %(analyser)s", { analyser })),
    entry.body.action && findGas(entry.body.gas) && h("a.button.primary", { href: link({ gas: entry.body.gas }) }, _("Go to %(gas)s", entry.body)),
    h("a.button", { href: link() }, _("All sites")),
  ];
  return [
    h("div", { "data-entry": id }, heading(titleOf(entry), madeAt(entry))),
    queue.needsAttention(entry) && notice("bad", reasons(entry)),
    fateNotices(entry),
    verdictPart(entry),
    h("div.buttons.onward", {}, onward),
    card(stateBadge(entry), facts(contentFacts(entry)), photoList(entry.photos), h("div.buttons", { "data-entry": id }, entryButtons(entry))),
  ];
}
