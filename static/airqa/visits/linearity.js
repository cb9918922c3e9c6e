// Lack of fit, and a stack monitor's linearity. It mirrors lack_of_fit.py and stack.py in apps/metrology/checks/.

import { abs, ascending, exact, largest, mean, percent, regression, settle, shown } from "./decimal.js";
import { InputError } from "./inputs.js";
import { _ } from "./setup.js";

const YEARLY_ABOVE_PERCENT = 2;
// This many % of the range counts as at a nominal level, for an ambient analyser and for a stack monitor.
const LEVEL_SLACK_PERCENT = 5;
const NEAR_PERCENT = 10;

// Those of the `prescribed` percentages of the range that no concentration comes within `slack` % of.
export function missingLevels(w, prescribed, concentrations, slack) {
  const applied = concentrations.map((concentration) => settle(percent(concentration, w.context.range_max)));
  return prescribed.filter((level) => applied.every((share) => abs(share - exact(level)) > exact(slack))).sort(ascending);
}

// The line through every reading, and a row for each level with the residual of its mean.
function fit(levels) {
  const line = regression(levels.flatMap(({ concentration, readings }) => readings.map((reading) => [concentration, reading])));
  const rows = levels.map(({ concentration, readings }) => ({ concentration, mean: mean(readings), residual: mean(readings) - line.at(concentration) }));
  return { slope: line.slope, intercept: line.intercept, rows: rows.sort((a, b) => ascending(a.concentration, b.concentration)) };
}

function warnOfCoverage(w, applied) {
  const { spec, context, data } = w;
  const missing = missingLevels(w, spec.levels_percent, applied, LEVEL_SLACK_PERCENT);
  if (missing.length) {
    const values = { levels: missing.join(", "), range: shown(context.range_max), unit: spec.unit, clause: spec.own ? spec.bare_clause : "9.6.2" };
    w.coverageWarning = _("No level is near %(levels)s % of the range of %(range)s %(unit)s (%(clause)s).", values);
    w.warnings.push(w.coverageWarning);
  }
  if (!context.initial || !spec.initial_readings) return;
  const needed = { levels: spec.initial_levels_percent.length, readings: spec.initial_readings };
  if (data.levels.length < needed.levels || data.levels.some(({ readings }) => readings.length < needed.readings)) {
    w.warnings.push(_("The test at installation needs %(levels)s levels of %(readings)s readings (9.3, 8.4.6).", needed));
  }
}

export function lackOfFit(w) {
  const applied = w.data.levels.map((level) => level.concentration);
  if (!applied.includes(0n)) throw new InputError(_("One level must be zero."), "levels");
  const repeated = applied.findIndex((concentration, index) => applied.indexOf(concentration) < index);
  if (repeated >= 0) throw new InputError(_("This level is listed twice."), `levels[${repeated}].concentration`);
  const { slope, intercept, rows } = fit(w.data.levels);
  // A dead analyser gives a perfectly straight line, which must not pass.
  if (settle(slope) <= 0n) throw new InputError(_("The readings do not rise with the concentration. Are the levels mixed up?"), "levels");
  const [atZero, ...aboveZero] = rows;
  for (const row of aboveZero) row.residual_percent = percent(row.residual, row.concentration);
  const worst = largest(aboveZero.map((row) => abs(row.residual_percent)));
  Object.assign(w.results, { slope, intercept, zero_residual: atZero.residual, max_residual_percent: worst, levels: rows });
  const yearly = w.context.initial || settle(worst) > exact(YEARLY_ABOVE_PERCENT);
  if (!w.spec.own) w.results.repeat_within_months = yearly ? 12 : 36;
  if (settle(slope) < exact(0.8) || settle(slope) > exact(1.25)) {
    w.warnings.push(_("The slope is %(slope)s. Check the concentrations and their unit.", { slope: shown(slope, 3) }));
  }
  warnOfCoverage(w, applied);
}

// Rows of one concentration are one level.
export function linearity(w) {
  const levels = new Map();
  for (const { concentration, readings } of w.data.levels) levels.set(concentration, [...(levels.get(concentration) ?? []), ...readings]);
  if (levels.size < 5 || (levels.get(0n) ?? []).length < 6) {
    throw new InputError(_("Needs six readings at zero, and four other concentrations (B.2)."), "levels");
  }
  const [applied, top] = [[...levels.keys()], w.context.range_max];
  const { slope, intercept, rows } = fit([...levels].map(([concentration, readings]) => ({ concentration, readings })));
  if (slope <= 0n || largest(applied) > top) {
    const values = { top: shown(top), unit: w.spec.unit };
    throw new InputError(_("The readings must rise with the concentration, up to %(top)s %(unit)s.", values), "levels");
  }
  const points = rows.map((row) => ({ ...row, residual_of_range: percent(row.residual, top) }));
  Object.assign(w.results, { slope, intercept, points });
  for (const level of missingLevels(w, w.spec.levels_percent.filter(Boolean), applied, NEAR_PERCENT)) {
    w.warnings.push(_("No concentration is near %(level)s % of the range (A.8).", { level }));
  }
}
