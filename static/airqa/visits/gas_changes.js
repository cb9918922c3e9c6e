// What this device's entries do to the register of gases before the server has them. It mirrors apps/visits/services.py.

export const GAS_ROUTE = "gas-entries";
const NAMING = ["gas", "zero_gas", "calibrator", "replaces"];

export const isAboutGas = (entry) => entry.route === GAS_ROUTE;
const codesIn = ({ body }) => [...NAMING.map((name) => body[name]), body.data?.span_gas].filter(Boolean);
export const shareAGas = (first, second) => codesIn(first).some((code) => codesIn(second).includes(code));

export const zoneAt = (pack, site) => pack.sites.find(({ code }) => code === site)?.zone ?? pack.gas_register?.store_zone ?? "UTC";

// The server may have the entry already, if only its answer was lost. So applying one twice must change nothing.
function apply(gases, pack, { body, registered, certified }) {
  if (registered && !gases.has(body.gas)) gases.set(body.gas, registered);
  const change = (code, values) => gases.has(code) && gases.set(code, { ...gases.get(code), ...values });
  const at = (site) => ({ site, zone: zoneAt(pack, site) });
  for (const name of ["description", "retired"]) if (name in body) change(body.gas, { [name]: body[name] });
  if ("site" in body) change(body.gas, at(body.site));
  if (certified) {
    const others = gases.get(body.gas)?.certificates.filter(({ number }) => number !== certified.number) ?? [];
    change(body.gas, { certificates: [...others, certified].sort((a, b) => a.valid_from.localeCompare(b.valid_from)) });
  }
  if (body.replaces) change(body.replaces, { replaced_by: body.gas, ...(body.replaced_is_empty ? { retired: true } : at(null)) });
}

// The pack's `gases` as they will be once the entries, given in the order of recording, are stored.
export function gasesAfter(pack, entries) {
  const gases = new Map(pack.gases.map((gas) => [gas.code, gas]));
  for (const entry of entries.filter(isAboutGas)) {
    if (!entry.inPack && (entry.state === "waiting" || entry.answer)) apply(gases, pack, entry);
  }
  return [...gases.values()];
}

// An entry that named a gas whose mistyped code has been put right. Null if it does not name that gas.
export function withCode(entry, wrong, right) {
  if (!codesIn(entry).includes(wrong)) return null;
  const mended = structuredClone(entry);
  for (const values of [mended.body, mended.body.data ?? {}, mended.typed, mended.query]) {
    for (const name of [...NAMING, "span_gas", "data.span_gas"]) if (values[name] === wrong) values[name] = right;
  }
  if (isAboutGas(entry)) {
    if (entry.body.gas === wrong) mended.title = entry.title.replace(/[^ ]+$/, right);
    mended.facts = entry.facts.map(([label, text]) => [label, text === wrong ? right : text]);
  }
  return mended;
}
