// Filters, sampling lines and manifolds. It mirrors apps/metrology/checks/sampling.py.

import { finding, limitOf } from "./criteria.js";
import { abs, ascending, exact, percent, settle, shown, times } from "./decimal.js";
import { InputError } from "./inputs.js";
import { _ } from "./setup.js";

export const lossPercent = ({ reference, measured }) => percent(reference - measured, reference);

function warnOfGain(w) {
  const gain = -lossPercent(w.data);
  if (gain < exact(2)) return;
  const values = { gain: shown(gain, 3) };
  w.warnings.push(_("The response is %(gain)s % above the reference. Are the two values swapped, or is the system contaminated?", values));
}

export function loss(w) {
  w.results.loss_percent = lossPercent(w.data);
  warnOfGain(w);
}

export function filterChange(w) {
  const { data, results } = w;
  const missing = ["reference", "measured"].filter((name) => !(name in data));
  if (!missing.length) {
    results.response_percent = exact(100) - lossPercent(data);
    warnOfGain(w);
  } else if (missing.length === 1 || !data.changed) {
    throw new InputError(_("Give both responses, or neither and say that the filter was changed."), missing[0]);
  }
  if (data.changed === false) {
    results.keeps_due_date = true;
    w.warnings.push(_("The filter was tested but not changed, so its due date stays."));
  }
}

// The longest time in use before the first loss over the limit.
export function filterLifetime(w) {
  const rows = w.data.steps.map((step) => ({ age_days: step.age_days, loss_percent: settle(lossPercent(step)) }));
  rows.sort((a, b) => a.age_days - b.age_days || ascending(b.loss_percent, a.loss_percent));
  Object.assign(w.results, { steps: rows, first_loss_percent: rows[0].loss_percent });
  const spent = rows.find((row) => row.loss_percent > limitOf(w, "key", "first_loss"));
  const oldest = rows[rows.length - 1].age_days;
  if (spent) {
    const lastGood = rows.findLast((row) => row.age_days < spent.age_days);
    if (lastGood) w.results.lifetime_days = lastGood.age_days;
  } else if (oldest < w.spec.complete_at_days) {
    const days = Math.min(2 * oldest, w.spec.complete_at_days);
    w.results.repeat_within_days = days;
    w.warnings.push(_("No filter has reached the limit yet. Test one after %(days)s days in use.", { days }));
  }
}

function influenceOf(sensitivity, testedAt, pressureDrop) {
  const influence = abs(times(sensitivity, pressureDrop));
  return { influence: settle(influence), influence_percent: settle(percent(influence, testedAt)) };
}

const hasSensitivity = (neighbour) => "sensitivity" in neighbour;

export function manifoldPressure({ data, context, results, warnings }) {
  const source = "sensitivity" in data || "sensitivity_at" in data ? data : context;
  const missing = ["sensitivity", "sensitivity_at"].find((name) => !(name in source));
  if (missing) throw new InputError(_("Give the sensitivity and its test concentration, here or on the model."), missing);
  Object.assign(results, influenceOf(source.sensitivity, source.sensitivity_at, data.pressure_drop));
  const codes = (test) => (context.on_manifold ?? []).filter(test).map(({ code }) => code);
  const [judged, unknown] = [codes(hasSensitivity), codes((neighbour) => !hasSensitivity(neighbour))];
  if (judged.length) results.also_judged = judged;
  if (!unknown.length) return;
  warnings.push(
    _("The pressure drop cannot be assessed for %(codes)s, whose sensitivity to it is not on record, so the test stays due there. Enter the sensitivity on the model, or in a test on that analyser.", { codes: unknown.join(", ") }),
  );
}

// Holds a pressure drop against the criterion of each other analyser on the manifold, in that one's own unit.
export function neighboursFindings(w) {
  return (w.context.on_manifold ?? []).filter(hasSensitivity).map((neighbour) => {
    const { code, criterion, sensitivity, sensitivity_at: testedAt } = neighbour;
    const influence = influenceOf(exact(sensitivity), exact(testedAt), w.data.pressure_drop);
    return finding(w, criterion, influence, criterion.quantity, _("%(label)s of %(code)s", { label: w.spec.criteria[0].label, code }));
  });
}
