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

// A label or a waiting entry may hold a code that has been corrected since.
function presentCode(pack, list, code) {
  const former = pack.former_codes?.[list] ?? {};
  return Object.hasOwn(former, code) ? former[code] : code;
}

const CODED = { analyser: "analysers", site: "sites", gas: "gases", zero_gas: "gases", calibrator: "gases", replaces: "gases" };

function withPresentCodes(pack, entry) {
  const named = Object.entries(CODED).filter(([name]) => entry.body[name]);
  const codes = named.map(([name, list]) => [name, presentCode(pack, list, entry.body[name])]);
  return { ...entry, body: { ...entry.body, ...Object.fromEntries(codes) } };
}

export async function load() {
  await forgetIfLeft();
  const read = ({ kept, entries, drafts }) => Promise.all([kept.get("pack"), entries.getAll(), drafts.getAll()].map(result));
  const [kept, entries, drafts] = await transact(read, "readonly");
  const pack = kept && (lastUser() ?? kept.user) === kept.user ? kept : null;
  const own = (one) => one.user === pack?.user;
  const queued = entries.filter(own).map((entry) => withPresentCodes(pack, entry)).sort((a, b) => a.order - b.order);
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

const byCode = (list, code) => state.pack[list].find((item) => item.code === presentCode(state.pack, list, code));
export const findAnalyser = (code) => byCode("analysers", code);
export const findSite = (code) => byCode("sites", code);
export const findGas = (code) => byCode("gases", code);
export const specsOf = (analyser) => analyser.specs.map((place) => state.pack.specs[place]);

export function validCertificate(gas) {
  const day = today(gas.zone);
  return gas.certificates.findLast((one) => one.valid_from <= day && day <= one.valid_until);
}
