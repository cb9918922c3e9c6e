// The screens for the gases of a site, and for one gas.

import { quantity } from "./decimal.js";
import { badge, card, facts, h, heading, notice, row } from "./dom.js";
import { isAboutGas } from "./gas_changes.js";
import { actionTitle } from "./gas_fields.js";
import { analyserButtons, analysersAt, linkButton, unknown } from "./places.js";
import { _, link } from "./setup.js";
import { findGas, findSite, state, validCertificate } from "./state.js";

const unsentAbout = (code) => state.entries.filter((entry) => isAboutGas(entry) && !entry.answer && [entry.body.gas, entry.body.replaces].includes(code));
const placeOf = ({ site }) => (site ? (findSite(site)?.name ?? site) : _("Laboratory or store"));

function stateBadge(gas) {
  if (gas.retired) return badge("plain", _("Retired"));
  return validCertificate(gas) ? badge("good", _("Valid")) : badge("bad", _("No valid certificate"));
}

function gasRow(gas) {
  const certificate = validCertificate(gas);
  const value = certificate?.concentration && quantity(certificate.concentration, certificate.unit);
  const about = [gas.label, value, gas.description].filter(Boolean).join(" · ");
  return row(link({ gas: gas.code }), gas.code, about, unsentAbout(gas.code).length && badge("warn", _("Not sent yet")), stateBadge(gas));
}

export function gasesScreen(code) {
  const site = findSite(code);
  if (!site) return unknown(code);
  const inUseAt = (place) => state.pack.gases.filter((gas) => !gas.retired && gas.site === place);
  const [here, stored] = [inUseAt(code), inUseAt(null)];
  const retired = state.pack.gases.filter((gas) => gas.retired && [code, null].includes(gas.site));
  const kinds = state.pack.gas_register ? state.pack.gas_roles.map(({ kind }) => kind) : [];
  const registering = kinds.map((kind) => linkButton({ do: "register", kind, site: code }, actionTitle("register", kind)));
  return [
    heading(_("Gases at %(name)s", site), _("Open one to change, move or exchange it.")),
    card(_("Here"), here.length ? here.map(gasRow) : h("p.muted", {}, _("None is registered here.")), h("div.buttons", {}, registering)),
    stored.length && card(_("Laboratory or store"), stored.map(gasRow)),
    retired.length && card(_("Retired"), retired.map(gasRow)),
  ];
}

function actionButtons(gas) {
  const isAtOwnSite = Boolean(findSite(gas.site));
  // A pack from before an upgrade lacks the forms, and a gas beyond the user's sites is not theirs to change.
  if (!state.pack.gas_register || (gas.site && !isAtOwnSite)) return [];
  const actions = [isAtOwnSite && "exchange", "move", "certify", "change"].filter(Boolean);
  return actions.map((action) => linkButton({ do: action, gas: gas.code }, actionTitle(action)));
}

export function gasScreen(code) {
  const gas = findGas(code);
  if (!gas) return unknown(code);
  code = gas.code; // A label may hold a former one.
  const certificate = validCertificate(gas);
  const lines = certificate && [
    [_("Certificate"), certificate.number],
    [_("Certified concentration"), certificate.concentration && quantity(certificate.concentration, certificate.unit)],
    [_("Expanded uncertainty"), certificate.uncertainty_percent && quantity(certificate.uncertainty_percent, "%")],
    [_("Valid up to and including"), certificate.valid_until],
  ];
  const served = analysersAt(gas.site).filter(({ standard }) => ["", standard].includes(gas.standard));
  const unsent = unsentAbout(code);
  return [
    heading(code, [gas.label, gas.description, placeOf(gas)].filter(Boolean).join(" · ")),
    gas.retired && notice("warn", _("%(code)s is marked as empty or no longer in use.", gas)),
    certificate
      ? card(badge("good", _("Valid")), facts(lines.filter(([, value]) => value)))
      : notice("bad", _("%(code)s has no certificate that is valid today.", gas)),
    h("div.buttons.onward", {}, actionButtons(gas), findSite(gas.site) && linkButton({ gases: gas.site }, _("All gases here"))),
    unsent.length && card(_("Not sent yet"), unsent.map(({ id, title }) => row(link({ entry: id }), title))),
    served.length && card(_("Analysers here"), h("div.buttons", {}, analyserButtons(served))),
  ];
}
