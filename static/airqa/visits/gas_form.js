// The screen on which a gas is registered, certified, changed, moved or exchanged.
// It objects to what the server would refuse (apps/certificates/gases/services.py), since that may be hours away.

import { today } from "./clock.js";
import { exact, quantity, times, toNumber } from "./decimal.js";
import { ask } from "./dom.js";
import { Form } from "./form.js";
import { gasesAfter, zoneAt } from "./gas_changes.js";
import { actionTitle, findMethod, gasFields, serveOneMethod, STORE, takesCertificate } from "./gas_fields.js";
import { cylinderNumber } from "./history.js";
import { pathOf } from "./inputs.js";
import { _ } from "./setup.js";
import { state } from "./state.js";

const CODE = /^[A-Za-z0-9][A-Za-z0-9_.-]*$/;
const SMALLEST = 0.000001;

// The register as this draft finds it. An entry that is being edited comes after the earlier ones only.
function gasesBefore(draft) {
  const place = state.entries.findIndex(({ id }) => id === draft.id);
  return gasesAfter({ ...state.pack, gases: state.storedGases }, place < 0 ? state.entries : state.entries.slice(0, place));
}

function bodyOf({ query, typed }, { fate, impurities, ...values }, subject) {
  const body = { action: query.do, gas: query.gas, ...values };
  if (body.site === STORE) body.site = null;
  if (body.certificate && impurities) body.certificate.impurities = impurities;
  if (query.do === "register") body.kind = query.kind;
  if (query.do === "exchange") Object.assign(body, { replaces: query.gas, site: subject?.site });
  if (body.replaces) body.replaced_is_empty = fate === "empty";
  if (query.do === "change") {
    body.description ??= "";
    for (const name of ["description", "retired"]) if (typed[name].trim() === typed[`was.${name}`]) delete body[name];
  }
  return body;
}

function certificateObjections(certificate, gas) {
  const errors = {};
  for (const name of ["valid_from", "valid_until"]) {
    if (!/^(19[89]|2[01]\d)\d-\d\d-\d\d$/.test(certificate[name])) errors[name] = _("Give a date from 1980 to 2199.");
  }
  if (certificate.valid_until < certificate.valid_from) errors.valid_until ??= _("Must not be before the first valid day.");
  for (const name of ["concentration", "uncertainty_percent"]) if (certificate[name] < SMALLEST) errors[name] = _("Must be above zero.");
  if (certificate.uncertainty_percent > 100) errors.uncertainty_percent = _("Must not be above 100 %.");
  if (certificate.unit && !findMethod(gas.standard)?.factors[certificate.unit]) errors.unit = _("This method cannot convert this unit.");
  if (gas.certificates.some(({ number }) => number === certificate.number)) {
    errors.number = _("This gas has a certificate with this number. If that one is wrong, correct it on its page in AirQA.");
  }
  return Object.fromEntries(Object.entries(errors).map(([name, text]) => [`certificate.${name}`, text]));
}

function objections({ typed, photos }, body, gas, gases) {
  if (!gas) return { "": _("%(gas)s is no longer on this device.", body) };
  const errors = body.certificate ? certificateObjections(body.certificate, gas) : {};
  const old = gases.find(({ code }) => code === body.replaces);
  if (body.action === "register") {
    const same = gases.find(({ code }) => cylinderNumber(code) === cylinderNumber(body.gas));
    if (!CODE.test(body.gas)) errors.gas = _("Use letters, digits, and - _ or . after the first.");
    else if (same) errors.gas = _("%(code)s is registered already. Open it under Gases to move it or add a certificate.", same);
    if (old && old.site !== body.site) errors.site = _("Choose the site of %(code)s, whose place it takes.", old);
    if (old && !serveOneMethod(old, gas)) errors.replaces = _("%(code)s is registered for another method.", old);
    if (old && !typed.fate) errors.fate = _("This field is required.");
  }
  if (body.action === "exchange" && !body.site) errors[""] = _("%(replaces)s is not at a site any more.", body);
  if (body.action === "move" && body.site === gas.site && !typed.performed_at) errors.site = _("It is there already.");
  if (body.action === "change" && !("description" in body || "retired" in body)) errors[""] = _("Nothing is changed.");
  const hasImpurities = Object.keys(typed).some((path) => path.startsWith("impurities.") && typed[path].trim());
  if (!body.certificate && (photos.length || hasImpurities)) errors.certificate = _("Fill in the certificate that the photo or the impurities are from.");
  return errors;
}

// As the pack gives a certificate: in its method's unit.
function inMethodUnit({ number, valid_from, valid_until, concentration, unit, uncertainty_percent = null }, method) {
  const converted = concentration ? toNumber(times(exact(concentration), exact(method.factors[unit]))) : null;
  return { number, valid_from, valid_until, concentration: converted, unit: method?.unit ?? null, uncertainty_percent };
}

// One {path, text} for each figure that is probably a slip, as in apps/certificates/gases/questions.py.
function doubtsAbout(stated, certified, gas) {
  const { wrong_unit_factor: factor, usual_uncertainty: [, highest] } = state.pack.gas_register;
  const [method, found] = [findMethod(gas.standard), []];
  const doubt = (name, text) => found.push({ path: `certificate.${name}`, text });
  const share = certified.concentration && method.range_max && certified.concentration / method.range_max;
  if (share && (share <= 1 / factor || share >= factor)) {
    const values = { given: quantity(stated.concentration, stated.unit), top: quantity(method.range_max, method.unit) };
    doubt("concentration", _("The certified concentration is %(given)s, and the method's range ends at %(top)s. Check the unit: ppm are µmol/mol, and ppb are nmol/mol.", values));
  }
  if (stated.uncertainty_percent > highest) doubt("uncertainty_percent", _("The uncertainty is %(uncertainty_percent)s %. It is relative, and usually below 5 %.", stated));
  if (stated.valid_until < today(gas.zone)) doubt("valid_until", _("The certificate expired on %(valid_until)s.", stated));
  if (stated.valid_from > today(gas.zone)) doubt("valid_from", _("The certificate is not valid before %(valid_from)s.", stated));
  return found;
}

// What was typed, as [label, text] for the entry's screen.
function typedFacts(fields, typed, parent = "") {
  return fields.flatMap((field) => {
    const path = pathOf(parent, field.name);
    if (field.type === "group") return typedFacts(field.fields, typed, path);
    const text = typed[path]?.trim();
    if (!text || field.name === "performed_at") return [];
    if (field.type === "flag") return [[field.label, text === "yes" ? _("Yes") : _("No")]];
    const named = !["gas", "replaces"].includes(path) && field.choices?.find((pair) => Array.isArray(pair) && pair[0] === text);
    return [[field.label, named ? named[1] : `${text}\u00a0${field.unit ?? ""}`.trim()]];
  });
}

function newGas({ gas: code, kind, standard = "", description = "", site }) {
  const { label } = state.pack.gas_roles.find((role) => role.kind === kind);
  return { code, kind, label, description, standard, retired: false, site, zone: zoneAt(state.pack, site), certificates: [] };
}

export class GasForm extends Form {
  constructor(draft) {
    const photos = takesCertificate(draft) && { most: 1, label: _("Photo of the certificate") };
    super(draft, gasFields(draft, gasesBefore(draft)), photos);
  }

  async complete(values) {
    const { draft, others } = this;
    const gases = gasesBefore(draft);
    const subject = gases.find(({ code }) => code === draft.query.gas);
    const body = bodyOf(draft, values, subject);
    const registered = body.action === "register" ? newGas(body) : null;
    const gas = registered ?? subject;
    const errors = objections(draft, body, gas, gases);
    this.showErrors(errors);
    if (Object.keys(errors).length) return;
    const certified = body.certificate ? inMethodUnit(body.certificate, findMethod(gas.standard)) : null;
    const doubts = certified ? doubtsAbout(body.certificate, certified, gas) : [];
    if (doubts.length && !(await ask(_("Is this right?"), doubts.map(({ text }) => text), [[_("Correct it"), false], [_("It is right"), true]]))) {
      this.fields.focus(doubts[0].path);
      return;
    }
    const title = `${actionTitle(body.action, draft.query.kind)} · ${gas.code}`;
    return { body, title, registered, certified, facts: typedFacts([...others.shown, ...others.folded], draft.typed) };
  }
}
