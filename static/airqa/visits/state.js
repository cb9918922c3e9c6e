// What the screens show: the device's data, as last read, and how the connection stands.

import { today } from "./clock.js";
import { forgetIfLeft, lastUser, tabs } from "./device.js";
import { gasesAfter } from "./gas_changes.js";
import { withProvisionalVerdicts } from "./provisional.js";
import { result, transact } from "./store.js";

export const state = {
  pack: null, // its `gases` allow for this device's entries
  storedGases: [], // as the server has them
  entries: [], // the user's own, in the order of recording
  drafts: [],
  others: [], // the author of each unsent entry of someone else
  connection: "unknown", // or "online", "offline", "login", "forbidden" or "trouble"
  trouble: "",
  ready: null, // whether the app can start offline
  persistent: null,
  updated: false,
};

export const changes = new EventTarget();

export function set(values) {
  Object.assign(state, values);
  changes.dispatchEvent(new Event("change"));
}

export async function load() {
  await forgetIfLeft();
  const read = ({ kept, entries, drafts }) => Promise.all([kept.get("pack"), entries.getAll(), drafts.getAll()].map(result));
  const [kept, entries, drafts] = await transact(read, "readonly");
  const pack = kept && (lastUser() ?? kept.user) === kept.user ? kept : null;
  const own = (one) => one.user === pack?.user;
  const queued = entries.filter(own).sort((a, b) => a.order - b.order);
  const present = pack && { ...pack, gases: gasesAfter(pack, queued) };
  set({
    pack: present,
    storedGases: pack?.gases ?? [],
    entries: withProvisionalVerdicts(present, queued),
    drafts: drafts.filter(own),
    others: entries.filter((entry) => !own(entry) && entry.state !== "sent").map((entry) => entry.user),
  });
}

// After a write.
export function changed() {
  tabs.postMessage("changed");
  return load();
}

tabs.onmessage = load;

const byCode = (items, code) => items.find((item) => item.code === code);
export const findAnalyser = (code) => byCode(state.pack.analysers, code);
export const findSite = (code) => byCode(state.pack.sites, code);
export const findGas = (code) => byCode(state.pack.gases, code);
export const specsOf = (analyser) => analyser.specs.map((place) => state.pack.specs[place]);

export function validCertificate(gas) {
  const day = today(gas.zone);
  return gas.certificates.findLast((one) => one.valid_from <= day && day <= one.valid_until);
}
