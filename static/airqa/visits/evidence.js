// Whether a check proves anything. It mirrors apps/metrology/checks/evidence.py for the formulae that the tablet judges.

import { abs, exact, ONE, percent, settle, show, toNumber } from "./decimal.js";
import { _ } from "./setup.js";

const ZERO_GAS_WITHIN_PERCENT = 10n * ONE;

const isAbout = (value, nominal) => nominal <= 2n * settle(value) && settle(value) <= 2n * nominal;
const amount = (w, value) => `${show(toNumber(value), 3)} ${w.spec.unit}`;
const percentOfRange = (w, value) => settle(percent(value, w.context.range_max));

function warnOfSpanLevel(w, gas, concentration) {
  if (!w.spec.span_percent || w.missingResponses.length) return;
  const [[lowest, highest], share] = [w.spec.span_percent, percentOfRange(w, concentration)];
  if (exact(lowest) <= share && share <= exact(highest)) return;
  const isLow = share < exact(lowest);
  const advice = isLow ? _("Use a stronger gas. If the site needs no more, set a lower range in use on the analyser.") : _("Use a weaker gas.");
  const values = { gas, amount: amount(w, concentration), share: show(toNumber(share), 2, isLow ? lowest : highest), range: amount(w, w.context.range_max), advice };
  w.warnings.push(_("%(gas)s, %(amount)s, is %(share)s % of the range in use of %(range)s, and should be about 70 to 80 %. %(advice)s", values));
}

function zeroAndSpan(w) {
  if (!w.missingResponses.length && w.data.span < (w.data.zero ?? 0n)) {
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
    const values = { clause: spec.zero_clause, zero: show(toNumber(zero), 3, toNumber(limit)), unit: spec.unit, limit: amount(w, limit) };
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
  } else if (level === 0 && abs(percentOfRange(w, w.results.mean)) > ZERO_GAS_WITHIN_PERCENT) {
    w.shortcomings.push(_("The readings average %(average)s, which is not zero gas. Repeat it with zero gas.", { average }));
  } else if (!settle(w.results.sd)) {
    w.shortcomings.push(_("An analyser that is stuck would give these readings too. Repeat the test with more digits."));
  }
}

function bottleChange(w) {
  if ("new_mean" in w.results || "baseline_span" in w.context) return;
  w.shortcomings.push(_("The old bottle has no baseline to be compared with. Add the readings of the new bottle."));
}

export const EVIDENCE = { zero_span: zeroAndSpan, span: zeroAndSpan, range_drift: zeroAndSpan, calibration, repeatability, bottle_change: bottleChange };
