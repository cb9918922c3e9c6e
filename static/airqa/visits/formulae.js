// Every formula that a technician's check can have, by the names of `FORMULAE` in apps/metrology/checks/evaluate.py.
// A formula reads `w.data` and `w.context`, and fills `w.results` and `w.warnings`. Those with little arithmetic are here.

import { calibration, repeatability } from "./calibration.js";
import { abs, exact, largest, percent } from "./decimal.js";
import { bottleChange, drifts, gasVerification, rangeDrift, zeroSpan } from "./drift.js";
import { InputError } from "./inputs.js";
import { lackOfFit, linearity } from "./linearity.js";
import { filterChange, filterLifetime, loss, manifoldPressure } from "./sampling.js";
import { _ } from "./setup.js";

function checklist({ spec, data, results, warnings }) {
  const unmet = spec.fields.filter((field) => field.type === "flag" && !data[field.name]);
  results.unmet = exact(unmet.length);
  warnings.push(...unmet.map((field) => _("Not met: %(label)s.", field)));
}

function functionalTest(w) {
  checklist(w);
  w.results.response_excess = w.data.response_time_s - w.data.certified_response_time_s;
}

function dataTransmission({ data, results }) {
  const differences = ["logged", "received"].flatMap((name) => {
    const [values, count] = [data[name] ?? data.displayed, data.displayed.length];
    if (values.length !== count) throw new InputError(_("Needs %(count)s values, one for each on the analyser.", { count }), name);
    return values.map((value, index) => abs(value - data.displayed[index]));
  });
  Object.assign(results, { max_difference: largest(differences), tolerance: data.tolerance });
}

export const FORMULAE = {
  zero_span: zeroSpan,
  span: (w) => drifts(w, false),
  range_drift: rangeDrift,
  bottle_change: bottleChange,
  functional_test: functionalTest,
  linearity,
  gas_verification: gasVerification,
  calibration,
  repeatability,
  lack_of_fit: lackOfFit,
  loss,
  filter: filterChange,
  filter_lifetime: filterLifetime,
  manifold_pressure: manifoldPressure,
  value: ({ data, results }) => (results.value = data.value),
  percent: ({ data, results }) => (results.percentage = percent(data.measured, data.reference)),
  work: ({ data, results }) => (results.faults = exact(data.fault_found ? 1 : 0)),
  checklist,
  data_transmission: dataTransmission,
};
