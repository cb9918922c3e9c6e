// Whose data the device holds. Every page of AirQA runs `forgetIfLeft` while it holds any.

import { result, transact } from "./store.js";

const HOLDER = "airqa-visits-user";

export const tabs = new BroadcastChannel("airqa-visits");
export const noteHolder = (user) => localStorage.setItem(HOLDER, user);

// Who last logged in here, or "*" after a logout. An expired login leaves it as it is.
export function lastUser() {
  const value = /(?:^|; )airqa_user=([^;]*)/.exec(document.cookie)?.[1];
  return value ? decodeURIComponent(value) : null;
}

// Drafts, photos and unsent entries stay, whoever made them: they exist nowhere else.
async function forget() {
  await transact(async ({ kept, entries }) => {
    kept.delete("pack");
    for (const entry of await result(entries.getAll())) {
      if (entry.state === "sent" && !entry.unread) entries.delete(entry.id);
      else if (entry.state === "sent") entries.put({ ...entry, inPack: true });
    }
  });
  for (const name of (await self.caches?.keys()) ?? []) await caches.delete(name);
  localStorage.removeItem(HOLDER);
  tabs.postMessage("changed");
}

export async function forgetIfLeft() {
  const [holder, user] = [localStorage.getItem(HOLDER), lastUser()];
  if (holder && user && holder !== user) await forget();
}
