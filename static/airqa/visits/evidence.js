// Whether a check proves anything. It mirrors apps/metrology/checks/evidence.py.

import { abs, exact, largest, ONE, over, percent, settle, shown, smallest } from "./decimal.js";
import { missingLevels } from "./linearity.js";
import { lossPercent } from "./sampling.js";
import { _ } from "./setup.js";

// These are all in % of the range in use.
const LEVEL_WITHIN_PERCENT = 10;
const ZERO_GAS_WITHIN_PERCENT = 10;
const LOWEST_LOSS_TEST_PERCENT = 5;

const isAbout = (value, nominal) => nominal <= 2n * settle(value) && settle(value) <= 2n * nominal;
const amount = (w, value) => `${shown(value, 3)} ${w.spec.unit}`;
const percentOfRange = (w, value) => settle(percent(value, w.context.range_max));

function warnOfSpanLevel(w, gas, concentration) {
  if (!w.spec.span_percent || w.results.no_response) return;
  const [[lowest, highest], share] = [w.spec.span_percent, percentOfRange(w, concentration)];
  if (exact(lowest) <= share && share <= exact(highest)) return;
  const isLow = share < exact(lowest);
  const advice = isLow ? _("Use a stronger gas. If the site needs no more, set a lower range in use on the analyser.") : _("Use a weaker gas.");
  const values = { gas, amount: amount(w, concentration), share: shown(share, 2, exact(isLow ? lowest : highest)), range: amount(w, w.context.range_max), advice };
  w.warnings.push(_("%(gas)s, %(amount)s, is %(share)s % of the range in use of %(range)s, and should be about 70 to 80 %. %(advice)s", values));
}

function zeroAndSpan(w) {
  if (!w.results.no_response && w.data.span < (w.data.zero ?? 0n)) {
    w.shortcomings.push(_("The span reading is below the zero reading. If the two are swapped, correct the record."));
  } else {
    warnOfSpanLevel(w, _("The span gas (9.6.1.1)"), w.context.baseline_span ?? w.data.span);
  }
}

function calibration(w) {
  const { data, context, results, spec } = w;
  const after = "zero_mean_after" in results ? "_after" : "";
  if (!(`gain${after}` in results)) return;
  const zero = results[`zero_mean${after}`];
  const response = results[`span_mean${after}`] - zero;
  if (!isAbout(response, data.gas_concentration)) {
    const values = { response: amount(w, response), applied: amount(w, data.gas_concentration) };
    w.shortcomings.push(
      _("The analyser was left reading %(response)s above zero for a gas of %(applied)s. Correct the concentration or its unit, or adjust the analyser and calibrate again.", values),
    );
  }
  warnOfSpanLevel(w, _("The calibration gas (9.5.1)"), data.gas_concentration);
  const limit = context.detection_limit ?? results.detection_limit;
  if (spec.zero_clause && limit !== undefined && settle(zero) > settle(limit)) {
    const values = { clause: spec.zero_clause, zero: shown(zero, 3, limit), unit: spec.unit, limit: amount(w, limit) };
    w.warnings.push(
      _("Deviation from %(clause)s: zero gas was left reading %(zero)s %(unit)s, above the detection limit of %(limit)s. Check the zero gas, and the analyser's zero.", values),
    );
  }
}

function repeatability(w) {
  const { level, bare_clause: clause } = w.spec;
  const average = amount(w, w.results.mean);
  if (level && !isAbout(w.results.mean, exact(level))) {
    const values = { average, clause, level: amount(w, exact(level)) };
    w.shortcomings.push(_("The readings average %(average)s, but %(clause)s asks for about %(level)s. Repeat the test at that level.", values));
  } else if (level === 0 && abs(percentOfRange(w, w.results.mean)) > exact(ZERO_GAS_WITHIN_PERCENT)) {
    w.shortcomings.push(_("The readings average %(average)s, which is not zero gas. Repeat it with zero gas.", { average }));
  } else if (!settle(w.results.sd)) {
    w.shortcomings.push(_("An analyser that is stuck would give these readings too. Repeat the test with more digits."));
  }
}

function levels(w) {
  // Zero gas is a level of its own, however low the lowest prescribed one is.
  const applied = w.data.levels.map((level) => level.concentration).filter(Boolean);
  const missing = missingLevels(w, [...new Set(w.spec.levels_percent)].filter(Boolean), applied, LEVEL_WITHIN_PERCENT);
  if (missing.length) {
    w.warnings = w.warnings.filter((warning) => warning !== w.coverageWarning);
    const values = { levels: missing.join(", "), range: amount(w, w.context.range_max), clause: w.spec.bare_clause };
    w.shortcomings.push(
      _("No level is near %(levels)s % of the range in use of %(range)s (%(clause)s). Repeat the test with those levels. If the site needs no more, set a lower range in use on the analyser, then correct this record.", values),
    );
  }
  if (!isAbout(w.results.slope, ONE)) {
    const values = { share: shown(100n * w.results.slope, 3) };
    w.shortcomings.push(_("The analyser read %(share)s % of what was applied. Correct the concentrations or their unit, or calibrate and repeat the test.", values));
  }
}

// A gain as large as the loss that would fail is what a failure looks like with its two values swapped.
function pairs(w, measurements, gainPercent) {
  const gain = largest(measurements.map((pair) => -settle(lossPercent(pair))));
  if (gain >= exact(gainPercent)) {
    w.shortcomings.push(
      _("A response is %(gain)s % above its reference. If the two values are swapped, correct the record. If not, look for contamination and repeat the test.", { gain: shown(gain, 3) }),
    );
  }
  const references = measurements.map((pair) => pair.reference);
  if (w.spec.level) {
    const level = exact(w.spec.level);
    const offLevel = references.find((reference) => !isAbout(reference, level));
    if (offLevel === undefined) return;
    const values = { gas: amount(w, offLevel), clause: w.spec.bare_clause, level: amount(w, level) };
    w.shortcomings.push(_("The test gas reads %(gas)s, but %(clause)s asks for about %(level)s. Repeat the test at that level.", values));
  } else if (percentOfRange(w, smallest(references)) < exact(LOWEST_LOSS_TEST_PERCENT)) {
    const values = { gas: amount(w, smallest(references)), lowest: LOWEST_LOSS_TEST_PERCENT };
    w.shortcomings.push(
      _("The test gas reads %(gas)s, under %(lowest)s % of the range in use, where a loss cannot be told from noise. Repeat the test with a stronger gas.", values),
    );
  }
}

function manifoldPressure({ data, context, shortcomings }) {
  if (!data.pressure_drop) shortcomings.push(_("A running pump always lowers the pressure. Measure the drop again, with more digits."));
  if (!("sensitivity" in data)) return;
  const relative = (source) => abs(over(source.sensitivity, source.sensitivity_at));
  const [typed, approved] = [relative(data), "sensitivity" in context ? relative(context) : null];
  if (approved === null && !typed) {
    shortcomings.push(_("With a sensitivity of 0 any pressure drop passes. Give the one on the model's certificate."));
  } else if (approved && 2n * settle(over(typed, approved)) < ONE) {
    shortcomings.push(
      _("The sensitivity that was typed is under half of that on the model's certificate. Correct the record, and leave it empty to use the certificate's."),
    );
  }
}

function dataTransmission({ data, shortcomings }) {
  if (largest(data.displayed.map(abs)) > data.tolerance) return;
  shortcomings.push(_("A dead link would pass with values this close to zero. Repeat the check with a higher value."));
}

function bottleChange(w) {
  if ("new_mean" in w.results || "baseline_span" in w.context) return;
  w.shortcomings.push(_("The old bottle has no baseline to be compared with. Add the readings of the new bottle."));
}

export const EVIDENCE = {
  zero_span: zeroAndSpan,
  span: zeroAndSpan,
  range_drift: zeroAndSpan,
  lack_of_fit: levels,
  linearity: levels,
  calibration,
  repeatability,
  loss: (w) => pairs(w, [w.data], 2),
  filter: (w) => "reference" in w.data && pairs(w, [w.data], 3),
  filter_lifetime: (w) => pairs(w, w.data.steps, 3),
  manifold_pressure: manifoldPressure,
  data_transmission: dataTransmission,
  bottle_change: bottleChange,
};
