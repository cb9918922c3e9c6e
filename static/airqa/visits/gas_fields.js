// The forms about a gas: what each asks for, and what it starts with.

import { gasText, timeField } from "./drafts.js";
import { GAS_ROUTE, zoneAt } from "./gas_changes.js";
import { newId } from "./queue.js";
import { _ } from "./setup.js";
import { findGas, findSite, state } from "./state.js";

export const STORE = "(store)"; // as a choice of place; no site can have this code

export function actionTitle(action, kind) {
  const register = { cylinder: _("Register a cylinder"), zero_air: _("Register a zero-air source"), calibrator: _("Register a calibrator") };
  return { register: register[kind], certify: _("New certificate"), change: _("Change"), move: _("Move"), exchange: _("Exchange") }[action];
}

export const findMethod = (code) => state.pack.gas_register.methods.find((method) => method.code === code);

function registerPresets({ kind, site }) {
  const standards = new Set(state.pack.analysers.filter((analyser) => analyser.site === site).map(({ standard }) => standard));
  const method = kind === "cylinder" && standards.size === 1 && findMethod([...standards][0]);
  return { site: site ?? STORE, ...(method ? { standard: method.code, "certificate.unit": method.unit } : {}) };
}

function presets(query, gas) {
  if (query.do === "register") return registerPresets(query);
  if (query.do === "certify" && gas.kind === "cylinder") return { "certificate.unit": findMethod(gas.standard).unit };
  if (query.do !== "change") return {};
  // What the form began with is kept, so that only what the technician changed is sent.
  const [description, retired] = [gas.description, gas.retired ? "yes" : "no"];
  return { description, retired, "was.description": description, "was.retired": retired };
}

// From an address's `do`, and its `gas` or else the `kind` and `site` of a new one. Null if any of them is unknown.
export function gasDraftFor({ do: action, gas: code, kind, site }) {
  const gas = findGas(code);
  const query = action === "register" ? { do: action, kind, ...(site ? { site } : {}) } : { do: action, gas: code, kind: gas?.kind ?? kind };
  const key = `${state.pack.user} ${new URLSearchParams(query)}`;
  const kept = state.drafts.find((draft) => draft.key === key);
  if (kept) return structuredClone(kept);
  const title = actionTitle(action, kind);
  const isKnown = action === "register" ? !site || findSite(site) : gas && (action !== "exchange" || findSite(gas.site));
  if (typeof title !== "string" || !isKnown || !state.pack.gas_register) return null;
  return {
    key,
    query,
    id: newId(),
    user: state.pack.user,
    route: GAS_ROUTE,
    title: action === "register" ? title : `${title} · ${code}`,
    zone: gas?.zone ?? zoneAt(state.pack, site),
    typed: presets(query, gas),
    photos: [],
  };
}

const text = (name, label, longest, more = {}) => ({ name, label, type: "text", longest, ...more });
const choice = (name, label, choices, more = {}) => ({ name, label, type: "choice", choices, required: true, ...more });

function certificateField(kind, standard, required) {
  const { methods, usual_uncertainty: usual } = state.pack.gas_register;
  const units = methods.filter(({ code }) => !standard || code === standard).flatMap(({ factors }) => Object.keys(factors));
  const number = (name, label, more) => ({ name, label, type: "number", sign: "positive", unit: "", required: true, ...more });
  const day = (name, label) => text(name, label, 20, { widget: "date", required: true });
  const fields = [
    text("number", _("Certificate number"), 100, { required: true }),
    text("issuer", _("Issued by"), 200, { required: true }),
    day("valid_from", _("Valid from")),
    day("valid_until", _("Valid up to and including")),
    kind === "cylinder" && [number("concentration", _("Certified concentration")), choice("unit", _("Unit"), [...new Set(units)])],
    kind !== "zero_air" && number("uncertainty_percent", _("Expanded uncertainty"), { unit: "%", usual, help: _("Relative, at 95 % confidence.") }),
    kind !== "calibrator" && text("purity", _("Purity"), 200, { help: _("Grade and balance gas.") }),
  ];
  return { name: "certificate", label: required ? _("Certificate") : _("Certificate, if it has one"), type: "group", required, fields: fields.flat().filter(Boolean) };
}

function placeField(label) {
  const sites = state.pack.sites.map(({ code, name }) => [code, `${name} (${code})`]);
  return choice("site", label, [[STORE, _("Laboratory or store")], ...sites]);
}

function fateField(required) {
  const fates = [["empty", _("It is empty: retire it")], ["store", _("It goes to the store")]];
  return choice("fate", _("What becomes of the old one"), fates, { required });
}

// Those at the site come first.
function gasChoices(gases, site) {
  const inUse = gases.filter((gas) => !gas.retired).sort((a, b) => (b.site === site) - (a.site === site));
  return inUse.map((gas) => [gas.code, gasText(gas, { site })]);
}

function registerFields({ kind, site }, gases) {
  const methods = state.pack.gas_register.methods.map(({ code, name }) => [code, name]);
  const replaceable = site ? gasChoices(gases.filter((gas) => gas.kind === kind && gas.site === site), site) : [];
  const isCylinder = kind === "cylinder";
  return [
    text("gas", isCylinder ? _("Cylinder number") : _("Code"), 40, { required: true }),
    choice("standard", _("Method"), methods, { required: isCylinder }),
    placeField(_("Where it is")),
    text("description", _("Description"), 200),
    ...(replaceable.length ? [choice("replaces", _("It takes the place of"), replaceable, { required: false }), fateField(false)] : []),
    certificateField(kind, "", isCylinder),
  ];
}

function exchangeFields(old, gases) {
  const isWithinReach = ({ site }) => !site || findSite(site);
  const suited = gases.filter((gas) => gas.code !== old.code && gas.kind === old.kind && serveOneMethod(gas, old) && isWithinReach(gas));
  const help = _("If it is not listed, register it instead, and name the old one there.");
  return [choice("gas", _("The new one"), gasChoices(suited, old.site), { help }), fateField(true)];
}

export const serveOneMethod = (first, second) => !first.standard || !second.standard || first.standard === second.standard;
export const takesCertificate = ({ query }) => ["register", "certify"].includes(query.do);

// Those in plain sight, and those folded away. `gases` is the register without this draft's own entry.
export function gasFields(draft, gases) {
  const { query, zone } = draft;
  const gas = gases.find(({ code }) => code === query.gas) ?? { code: query.gas, kind: query.kind };
  const shown = {
    register: () => registerFields(query, gases),
    certify: () => [certificateField(query.kind, gas.standard, true)],
    change: () => [text("description", _("Description"), 200), { name: "retired", label: _("Empty or no longer in use"), type: "flag" }],
    move: () => [placeField(_("To")), text("note", _("Note"), 500)],
    exchange: () => exchangeFields(gas, gases),
  }[query.do]();
  const stated = takesCertificate(draft) && state.pack.gas_register.impurities[query.kind];
  const impurities = stated ? [{ name: "impurities", label: _("Impurities"), type: "group", fields: stated }] : [];
  const time = timeField(_("Local time, %(zone)s. If empty: now.", { zone }));
  return { shown, folded: [time, ...impurities], summary: stated ? _("Time and impurities") : _("Time") };
}
