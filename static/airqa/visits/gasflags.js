// What is amiss with the gases of a check. It mirrors flags.py and cylinders.py in apps/calibrations/gases/.

import { onClock } from "./clock.js";
import { abs, exact, inQuadrature, ONE, over, quantity, settle, shown } from "./decimal.js";
import { cylinderNumber } from "./history.js";
import { _ } from "./setup.js";

// Room for a certified value that was rounded when it was typed.
const ROUNDING = 0.002;
// How far a span, and one that becomes the baseline, may be from its cylinder's certificate.
const FAR_OFF = 0.25;
const BASELINE_OFF = 0.1;

const isOff = (value, certified, share) => abs(settle(over(exact(value), exact(certified))) - ONE) > exact(share);

// The certificate that speaks for this day: a valid one, else a withdrawn one, else the last to expire.
function certificateOn(certificates, day) {
  const begun = certificates.filter((certificate) => certificate.valid_from <= day);
  const covering = begun.filter((certificate) => day <= certificate.valid_until);
  const rank = ({ withdrawn, valid_from: from, valid_until: until, number }) => `${withdrawn ? 0 : 1}${covering.length ? from : ""}${until}${number}`;
  return (covering.length ? covering : begun).sort((a, b) => (rank(a) > rank(b) ? -1 : 1))[0];
}

// The registered gases that one check names.
export class Gases {
  constructor(pack, analyser, spec, body) {
    Object.assign(this, { analyser, spec, data: body.data, day: onClock(body.performed_at, analyser.zone).slice(0, 10) });
    const number = cylinderNumber(body.data.span_gas ?? "");
    const isTyped = (gas) => gas.kind === "cylinder" && gas.standard === analyser.standard && cylinderNumber(gas.code) === number;
    this.named = {}; // by role: {code, hasAny, certificate}
    for (const { name: role } of pack.gas_roles) {
      const gas = pack.gases.find((gas) => (body[role] ? gas.code === body[role] : role === "gas" && number && isTyped(gas)));
      if (!gas) continue;
      const certificates = [...gas.certificates, ...(pack.withdrawn_certificates?.[gas.code] ?? [])];
      this.named[role] = { code: gas.code, hasAny: certificates.length > 0, certificate: certificateOn(certificates, this.day) };
    }
  }

  // In the analyser's unit. What comes out of a calibrator is not what the cylinder's certificate says.
  get #certified() {
    return !this.named.calibrator && this.named.gas?.certificate?.concentration * (this.analyser.gas_rules?.factor ?? 1);
  }

  // A gas above the range can only have been diluted, and no certificate knows by how much.
  get #certifiedSpan() {
    return this.#certified <= this.analyser.gas_rules?.undiluted_up_to && this.#certified;
  }

  // What a verification is held against. An expired certificate counts, a withdrawn one does not.
  get context() {
    const counts = this.spec.kind === "gas_verification" && this.#certifiedSpan && !this.named.gas.certificate.withdrawn;
    return counts ? { certified_span: this.#certifiedSpan } : {};
  }

  // The codes of those that a calibration and the zero and span checks must not share.
  get keptApart() {
    return (this.analyser.gas_rules?.separate ?? []).map((role) => this.named[role]?.code).filter(Boolean);
  }

  // `shared` holds the codes of those that have served the other purpose too.
  warnings(verdict, shared) {
    return [
      ...Object.values(this.named).flatMap((gas) => this.#validity(gas)),
      this.#typedCertifiedValue(),
      this.#uncertainty(),
      this.#concentration(verdict),
      ...shared.map((code) => _("%(code)s served both to calibrate and to check the analyser, against 9.5.2.", { code })),
    ].filter(Boolean);
  }

  #validity({ code, hasAny, certificate }) {
    if (!hasAny) return _("%(code)s has no certificate on record.", { code });
    const covers = certificate && this.day <= certificate.valid_until;
    if (!certificate || (certificate.withdrawn && !covers)) return _("%(code)s had no certificate on that day.", { code });
    if (!covers) return _("%(code)s had expired on %(day)s.", { code, day: certificate.valid_until });
    return certificate.withdrawn && _("Certificate %(number)s of %(code)s was withdrawn.", { number: certificate.number, code });
  }

  #figures(value) {
    const { unit } = this.spec;
    return { code: this.named.gas.code, value: quantity(value, unit, null), certified: quantity(this.#certified, unit, 5) };
  }

  #typedCertifiedValue() {
    const [typed, certified] = [this.data.certified, this.context.certified_span];
    if (!typed || !certified || !isOff(typed, certified, ROUNDING)) return null;
    return _("%(value)s was typed as the certified value, but %(code)s is certified at %(certified)s.", this.#figures(typed));
  }

  #uncertainty() {
    const limit = this.analyser.gas_rules?.max_uncertainty_percent;
    const parts = [this.named.gas, this.named.calibrator].filter((gas) => gas?.certificate);
    const total = settle(inQuadrature(parts.map(({ certificate }) => exact(certificate.uncertainty_percent ?? 0))));
    if (!limit || total <= exact(limit)) return null;
    const values = { gases: parts.map(({ code }) => code).join(_(" with ")), value: shown(total, 3, exact(limit)), limit };
    return _("The uncertainty of %(gases)s is %(value)s %, above the %(limit)s % of 9.5.2.", values);
  }

  #concentration(verdict) {
    const { gas_concentration: used, span } = this.data;
    if (used && this.#certified && isOff(used, this.#certified, ROUNDING)) {
      return _("The calibration takes %(value)s, but %(code)s is certified at %(certified)s.", this.#figures(used));
    }
    const allowed = verdict === "baseline" ? BASELINE_OFF : FAR_OFF;
    if (this.spec.kind !== "zero_span" || !this.#certifiedSpan || !isOff(span, this.#certifiedSpan, allowed)) return null;
    return _("The span reads %(value)s, but %(code)s is certified at %(certified)s.", this.#figures(span));
  }
}
