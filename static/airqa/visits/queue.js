// The life of an entry. It is "waiting" once recorded, and "sent" once the server has confirmed it and its photos.
// "refused" and "held" (set aside on the device) stay until their author acts, and block nothing.

import { now } from "./clock.js";
import { isAboutGas, shareAGas, withCode } from "./gas_changes.js";
import { _ } from "./setup.js";
import { changed } from "./state.js";
import { result, transact, update } from "./store.js";

export function newId() {
  const hex = [...crypto.getRandomValues(new Uint8Array(16))].map((byte) => byte.toString(16).padStart(2, "0")).join("");
  return hex.replace(/(.{8})(.{4}).(.{3}).(.{3})(.{12})/, "$1-$2-4$3-8$4-$5");
}

export const needsAttention = (entry) => entry.state === "refused" || entry.state === "held";
export const isEditable = (entry) => needsAttention(entry) && !entry.answer;

export const editKey = (entry) => `${entry.user} ${entry.id}`;

// A photo stays while any draft or entry has it: one that is removed in the Edit form must come back with Cancel.
async function dropUnused({ entries, drafts, photos }, candidates) {
  if (!candidates.length) return;
  const holders = [...(await result(entries.getAll())), ...(await result(drafts.getAll()))];
  const used = new Set(holders.flatMap((holder) => holder.photos.map(({ id }) => id)));
  for (const { id } of candidates) if (!used.has(id)) photos.delete(id);
}

export const dropUnusedPhotos = (candidates) => transact((stores) => dropUnused(stores, candidates));

async function dropEditDraft(stores, entry) {
  const draft = await result(stores.drafts.get(editKey(entry)));
  stores.drafts.delete(editKey(entry));
  await dropUnused(stores, draft?.photos ?? []);
}

// When a new cylinder's mistyped number is put right, the entries that were made with it follow.
function followNewCode(entries, all, old, code) {
  if (old.body.action !== "register" || old.body.gas === code) return;
  const isNotOnServer = (entry) => !entry.answer && (!entry.tried || entry.state === "refused");
  for (const later of all.filter((entry) => entry.user === old.user && entry.order > old.order && isNotOnServer(entry))) {
    const mended = withCode(later, old.body.gas, code);
    if (mended) entries.put(mended);
  }
}

// Turns a draft into an entry in one transaction, and gives its id.
export async function record(draft, content) {
  const id = await transact(async (stores) => {
    const { entries, drafts } = stores;
    const all = await result(entries.getAll());
    const old = all.find((entry) => entry.id === draft.id);
    drafts.delete(draft.key);
    // The same form may have been recorded in another tab. Other values then make an entry of their own.
    const taken = old && !isEditable(old);
    if (taken && JSON.stringify([old.typed, old.photos]) === JSON.stringify([draft.typed, draft.photos])) return old.id;
    const id = taken || old?.errors?.id ? newId() : draft.id;
    if (old && !taken) entries.delete(old.id);
    const order = old && !taken ? old.order : Math.max(0, ...all.map((entry) => entry.order)) + 1;
    const tried = id === old?.id && old.tried;
    entries.put({ ...draft, ...content, id, body: { ...content.body, id }, order, tried, state: "waiting" });
    if (old && !taken) {
      followNewCode(entries, all, old, content.body.gas);
      await dropUnused(stores, old.photos);
    }
    return id;
  });
  await changed();
  return id;
}

export async function change(id, values) {
  const entry = await update(id, values);
  await changed();
  return entry;
}

const WAITING = { state: "waiting", errors: null, otherTime: null, takenBack: false };

// Sends an entry as it was recorded, so whatever was typed in its Edit form goes.
export async function retry(id, values = {}) {
  await transact(async (stores) => {
    const entry = await result(stores.entries.get(id));
    if (!entry || !needsAttention(entry)) return;
    stores.entries.put({ ...entry, ...WAITING, ...values });
    await dropEditDraft(stores, entry);
  });
  await changed();
}

// Entries about one gas must arrive in order. This gives an earlier one that is refused or set aside, if there is one.
export function blockerOf(entry, all) {
  const blocks = (other) => other.user === entry.user && other.order < entry.order && isAboutGas(other) && isEditable(other);
  return isAboutGas(entry) && !entry.answer && all.find((other) => blocks(other) && shareAGas(other, entry));
}

// Once the server has a gas, the later entries that were refused for want of it get another turn.
export function retryAfter(stored) {
  return transact(async ({ entries, drafts }) => {
    for (const entry of await result(entries.getAll())) {
      const follows = entry.user === stored.user && entry.order > stored.order && shareAGas(stored, entry);
      if (!follows || entry.state !== "refused" || entry.answer || (await result(drafts.get(editKey(entry))))) continue;
      entries.put({ ...entry, ...WAITING });
    }
  });
}

// Keeps a waiting entry from being sent while its Edit form is open.
export function takeBack(id) {
  const errors = { "": _("Taken back for editing. Record it again to send it.") };
  return change(id, (entry) => entry.state === "waiting" && { state: "held", errors, takenBack: true });
}

// Puts the entry back as it was before Edit: its values, its photos, its state and its place in the queue.
export async function cancelEdit(draft) {
  await transact(async (stores) => {
    const entry = await result(stores.entries.get(draft.id));
    if (entry?.state === "held" && entry.takenBack) stores.entries.put({ ...entry, ...WAITING });
    await dropEditDraft(stores, draft);
  });
  await changed();
}

export const hold = (id, reason) =>
  change(id, (entry) => entry.state === "waiting" && { state: "held", errors: { "": reason } });

// Drops a draft or, with `withEntry`, an entry that is not on its way to the server. Of one that the server has, only
// the photos are left to drop. False if an entry stays.
export async function discard({ id, key, photos: attached }, withEntry = false) {
  const isGone = await transact(async (stores) => {
    const { entries, drafts } = stores;
    const [entry, draft] = [await result(entries.get(id)), await result(drafts.get(key))];
    if (draft?.id === id) drafts.delete(key);
    if (entry && !(withEntry && (needsAttention(entry) || (entry.state === "waiting" && !entry.tried)))) return false;
    if (entry?.answer) entries.put({ ...entry, state: "sent", sentAt: now(), photos: [], errors: null });
    else entries.delete(id);
    await dropUnused(stores, [...attached, ...(draft?.photos ?? [])]);
    return true;
  });
  await changed();
  return isGone;
}
