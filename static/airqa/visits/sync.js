// Uploading the queue in order, and fetching the pack.

import * as clock from "./clock.js";
import { forgetIfLeft, noteHolder } from "./device.js";
import { isAboutGas } from "./gas_changes.js";
import { callsForAction, standing } from "./judge.js";
import { copyOf } from "./photos.js";
import { blockerOf, retryAfter } from "./queue.js";
import { _, urls } from "./setup.js";
import { changed, load, set, state } from "./state.js";
import * as store from "./store.js";

const { MINUTE } = clock;
const PACK_KEEPS = 10 * MINUTE;
const RECEIPT_KEEPS = 7 * 24 * 60 * MINUTE;
const RECORDS_AT_ONCE = 50; // as in apps/visits/records.py
const REFUSALS = [400, 403, 404, 409, 413, 415];

// Stops the queue where it is. `connection` is what the app then shows.
class Interruption extends Error {
  constructor(connection, message = "") {
    super(message);
    this.connection = connection;
  }
}

// A part of an entry, such as its certificate, has its messages in an object of their own.
function messagesByPath(body, parent = "") {
  return Object.entries(body).flatMap(([name, texts]) =>
    texts?.constructor === Object ? messagesByPath(texts, `${parent}${name}.`) : [[parent + name, [texts].flat().join(" ")]],
  );
}

class Refusal extends Error {
  constructor(body) {
    super();
    this.errors = Object.fromEntries(messagesByPath(body));
  }
}

async function ask(address, options = {}, patience = MINUTE / 2) {
  try {
    const response = await fetch(address, { cache: "no-store", signal: AbortSignal.timeout(patience), ...options });
    const isJson = response.headers.get("Content-Type")?.includes("application/json") && !response.redirected;
    return { status: response.status, body: isJson ? await response.json() : null };
  } catch {
    throw new Interruption("offline");
  }
}

function unexpected(status) {
  const text =
    status >= 400
      ? _("The server answered with error %(status)s.", { status })
      : _("Something other than AirQA answered. This network may want you to sign in first.");
  return new Interruption("trouble", text);
}

export async function askSession() {
  const { status, body } = await ask(urls.session, {}, MINUTE / 4);
  if (body?.airqa !== true) throw unexpected(status);
  clock.compare(body.now);
  return body;
}

// A stale CSRF token and a clash with a simultaneous request both pass by themselves.
const passes = (status, body) => /^CSRF/.test(body.detail) || (status === 409 && "non_field_errors" in body);

// The server's answer, but only if `confirms` finds in it what was sent.
async function post(address, entry, session, content, confirms) {
  const isFile = content instanceof FormData;
  const headers = { "X-CSRFToken": session.csrf, "AirQA-Author": encodeURIComponent(entry.user) };
  if (!isFile) headers["Content-Type"] = "application/json";
  const options = { method: "POST", headers, body: isFile ? content : JSON.stringify(content) };
  const { status, body } = await ask(address, options, isFile ? 10 * MINUTE : MINUTE);
  if (status < 300 && body && confirms(body)) return body;
  if (status === 401) throw new Interruption("login");
  if (REFUSALS.includes(status) && body && !passes(status, body)) throw new Refusal(body);
  if (status === 413) throw new Refusal({ "": _("The server takes nothing of this size.") });
  throw unexpected(status);
}

async function sendPhoto(entry, photo, session) {
  const copy = await copyOf(photo);
  if (!copy) throw new Refusal({ "": _("%(name)s is no longer on this device.", photo) });
  const form = new FormData();
  form.append("file", copy, photo.name);
  const isIt = (file) => file.size === photo.size && (!photo.sha256 || file.sha256 === photo.sha256);
  await post(`${urls[entry.route]}${entry.id}/attachments/`, entry, session, form, (files) => files.some?.(isIt));
}

// The technician has to hear of a verdict other than the one last told, or than the one that the device shows.
function answered(entry, answer) {
  const shown = state.entries.find(({ id }) => id === entry.id)?.provisional;
  const given = [entry.provisional, shown].filter(Boolean);
  const differing = given.find((provisional) => standing(provisional) !== standing(answer));
  return { answer, provisional: differing ?? shown, unread: given.length ? Boolean(differing) : callsForAction(answer) };
}

async function send(entry, session) {
  if (!entry.answer) {
    const answer = await post(urls[entry.route], entry, session, entry.body, ({ id }) => id === entry.id);
    // An edit that was made while this was under way is sent in its turn, and refused as a conflict.
    const unchanged = (stored) => JSON.stringify([stored.body, stored.photos]) === JSON.stringify([entry.body, entry.photos]);
    if (!(await store.update(entry.id, (stored) => unchanged(stored) && answered(entry, answer)))) return;
  }
  if (isAboutGas(entry)) await retryAfter(entry);
  let refusal = null;
  for (const photo of entry.photos.filter(({ sent }) => !sent)) {
    try {
      await sendPhoto(entry, photo, session);
      photo.sent = true;
      await store.update(entry.id, () => ({ photos: entry.photos }));
      await store.remove("photos", photo.id);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      refusal = error;
    }
  }
  if (refusal) throw refusal;
  await store.update(entry.id, () => ({ state: "sent", sentAt: clock.now(), errors: null }));
}

// If the clock was reset between two contacts, only the technician knows whether that was before or after the entry.
function claim(entry) {
  if (entry.state !== "waiting") return null;
  const moved = clock.offset() - entry.clockOffset;
  if (entry.tried || entry.timeIsSure || Math.abs(moved) <= clock.TOLERANCE) return { tried: true };
  const otherTime = Date.parse(entry.body.performed_at) + moved;
  return { state: "held", otherTime, errors: { "": _("The device's clock has changed. When was this made?") } };
}

async function upload(session) {
  for (;;) {
    const all = await store.transact(({ entries }) => store.result(entries.getAll()), "readonly");
    const waiting = all.filter((entry) => entry.state === "waiting" && entry.user === session.user);
    if (!waiting.length) return;
    const entry = await store.update(waiting.sort((a, b) => a.order - b.order)[0].id, claim);
    try {
      const blocker = entry?.state === "waiting" && blockerOf(entry, all);
      if (blocker) throw new Refusal({ "": _("It follows “%(title)s”, which is not stored yet. Put that right, and this goes too.", blocker) });
      if (entry?.state === "waiting") await send(entry, session);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      await store.update(entry.id, (stored) => stored.state === "waiting" && { state: "refused", errors: error.errors });
    } finally {
      await changed();
    }
  }
}

async function fetchPack(session) {
  const { status, body } = await ask(urls.pack, {}, 2 * MINUTE);
  if (body?.user !== session.user || !body.analysers) throw unexpected(status);
  noteHolder(body.user);
  await store.transact(async ({ kept, entries }) => {
    kept.put({ ...body, key: "pack", fetchedAt: clock.now() });
    for (const entry of await store.result(entries.getAll())) {
      if (entry.state === "sent" && !entry.unread && entry.sentAt < clock.now() - RECEIPT_KEEPS) entries.delete(entry.id);
      else if (entry.answer && !entry.inPack) entries.put({ ...entry, inPack: true });
    }
  });
  await changed();
}

let packWanted = true;
// The user may be coming back from correcting a record, or from a day without signal.
document.addEventListener("visibilitychange", () => (packWanted ||= !document.hidden));

function afterChange(entry, answer) {
  const was = standing(entry.answer);
  const isNews = was !== standing(answer) && (entry.unread || callsForAction(answer) || callsForAction(entry.answer));
  return isNews ? { answer, was, unread: true } : { answer };
}

// A stored record may since have been corrected, withdrawn, returned or judged again.
async function followRecords() {
  const ids = state.entries.filter(({ answer, route }) => answer && ["checks", "log"].includes(route)).map(({ id }) => id);
  for (let start = 0; start < ids.length; start += RECORDS_AT_ONCE) {
    const { status, body } = await ask(`${urls.records}?${new URLSearchParams({ ids: ids.slice(start, start + RECORDS_AT_ONCE) })}`);
    if (body?.user !== state.pack?.user || !body.records) throw unexpected(status);
    const differing = state.entries.filter(({ id, answer }) => id in body.records && JSON.stringify(answer) !== JSON.stringify(body.records[id]));
    for (const { id } of differing) await store.update(id, (stored) => afterChange(stored, body.records[id]));
    if (!differing.length) continue;
    packWanted = true;
    await changed();
  }
}

function packIsStale() {
  const { pack, entries } = state;
  return packWanted || !pack || clock.now() - pack.fetchedAt > PACK_KEEPS || entries.some((one) => one.answer && !one.inPack);
}

async function round() {
  const session = await askSession();
  await load();
  if (!session.user) throw new Interruption("login");
  if (!session.may_record) throw new Interruption("forbidden");
  // One entry that the server chokes on must not leave the device with old baselines too.
  let failure = await upload(session).catch((error) => error);
  const mayGoOn = () => !failure || failure.connection === "trouble";
  if (mayGoOn()) await followRecords().catch((error) => (failure ??= error));
  if (mayGoOn() && packIsStale()) {
    await fetchPack(session);
    packWanted = false;
  }
  if (failure) throw failure;
}

// One tab at a time. Without locks (plain HTTP) the server still stores an id only once.
const alone = (work) => (navigator.locks ? navigator.locks.request("airqa-upload", work) : work());

let [running, again, timer, failures] = [false, false, 0, 0];

export async function sync({ refresh = false } = {}) {
  packWanted ||= refresh;
  again = running;
  if (running) return;
  running = true;
  clearTimeout(timer);
  const error = await alone(round).catch((caught) => caught);
  failures = error ? failures + 1 : 0;
  running = false;
  timer = setTimeout(sync, again ? 0 : Math.min(error ? 1000 * 2 ** failures : Infinity, MINUTE));
  set({ connection: error ? (error.connection ?? "trouble") : "online", trouble: error?.message ?? "" });
}

export async function logOut() {
  const { csrf } = await askSession();
  await ask(urls.logout, { method: "POST", headers: { "X-CSRFToken": csrf }, redirect: "manual" });
  if ((await askSession()).user) throw unexpected(500);
  await forgetIfLeft();
}
