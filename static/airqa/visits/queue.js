// The life of an entry. It is "waiting" once recorded, and "sent" once the server has confirmed it and its photos.
// "refused" and "held" (set aside on the device) stay until their author acts, and block nothing.

import { now } from "./clock.js";
import { changed } from "./state.js";
import { result, transact, update } from "./store.js";

export function newId() {
  const hex = [...crypto.getRandomValues(new Uint8Array(16))].map((byte) => byte.toString(16).padStart(2, "0")).join("");
  return hex.replace(/(.{8})(.{4}).(.{3}).(.{3})(.{12})/, "$1-$2-4$3-8$4-$5");
}

export const needsAttention = (entry) => entry.state === "refused" || entry.state === "held";
export const isEditable = (entry) => needsAttention(entry) && !entry.answer;

// Turns a draft into an entry in one transaction, and gives its id.
export async function record(draft, content) {
  const id = await transact(async ({ entries, drafts }) => {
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

export const retry = (id, values = {}) =>
  change(id, (entry) => needsAttention(entry) && { state: "waiting", errors: null, otherTime: null, ...values });

export const hold = (id, reason) =>
  change(id, (entry) => entry.state === "waiting" && { state: "held", errors: { "": reason } });

// A draft, or an entry that needs attention. Of one that the server has, only the photos are left to drop.
export async function discard({ id, key, photos: attached }) {
  await transact(async ({ entries, drafts, photos }) => {
    const entry = await result(entries.get(id));
    if ((await result(drafts.get(key)))?.id === id) drafts.delete(key);
    if (entry && !needsAttention(entry)) return;
    for (const photo of attached) photos.delete(photo.id);
    if (entry?.answer) entries.put({ ...entry, state: "sent", sentAt: now(), photos: [], errors: null });
    else entries.delete(id);
  });
  await changed();
}
