// What a field is expected to hold, and the question to ask when it holds something far from that.

import { quantity } from "./decimal.js";
import { parseNumber, pathOf } from "./inputs.js";
import { _ } from "./setup.js";

// Far wider than any criterion: a real drift should get a verdict, and only a slip of the finger a question.
const SHARE_OF_EXPECTED = 0.25;
const SHARE_OF_RANGE = 0.02;
const BEYOND_RANGE = 1.2;
const YEAR = 365 * 24 * 3600 * 1000;
const LONG_AGO = 10 * YEAR; // as in apps/core/times.py

function typedNumber(text = "") {
  try {
    return parseNumber(text);
  } catch {
    return null;
  }
}

// `sources` holds the form's `typed` text, the `context` and the chosen cylinder's `certificate`.
export function expectedValue(field, parent, { typed, context, certificate }) {
  const values = (field.expected ?? []).map((source) => {
    if (source.context) return context[source.context];
    if (source.certificate) return certificate?.[source.certificate];
    return source.field ? typedNumber(typed[pathOf(parent, source.field)]) : source.value;
  });
  return values.find((value) => typeof value === "number") ?? null;
}

function isPlausible(value, expected, range) {
  if (expected === null) return -SHARE_OF_RANGE * range <= value && value <= BEYOND_RANGE * range;
  return Math.abs(value - expected) <= Math.max(SHARE_OF_EXPECTED * Math.abs(expected), SHARE_OF_RANGE * range);
}

function question(field, value, expected, range) {
  const values = { label: field.label, value: quantity(value, field.unit, 9), range: quantity(range, field.unit) };
  if (expected === null) return _("%(label)s is %(value)s, outside the range of 0 to %(range)s.", values);
  const doubt = _("%(label)s is %(value)s, where about %(expected)s is expected.", { ...values, expected: quantity(expected, field.unit) });
  const meant = [value / 10, value * 10, value / 100, value * 100].find((one) => isPlausible(one, expected, range));
  return meant ? `${doubt} ${_("Did you mean %(meant)s?", { meant: quantity(meant, field.unit, 9) })}` : doubt;
}

// For a quantity other than a concentration, in the words of apps/metrology/plausible.py.
function unusual({ label, unit, usual: [low, high], hint }, values) {
  const odd = values.find((value) => value < low || value > high);
  if (odd === undefined) return null;
  const names = { label, value: quantity(odd, unit, 9), low, high: quantity(high, unit) };
  const text = _("%(label)s is %(value)s, where %(low)s to %(high)s is expected. Check the value and its unit.", names);
  return hint && odd > 0 ? `${text} ${hint}` : text;
}

// The question about a time whose year is probably a slip, or null.
export function longAgo(instant, now, time) {
  const years = Math.floor((now - instant) / YEAR);
  return now - instant > LONG_AGO ? _("%(time)s is %(years)s years ago. Check the year.", { time, years }) : null;
}

// For the `numbers` of a Reader: one {path, text} for each field in doubt.
export function doubts(numbers, sources) {
  const range = sources.context.range_max;
  return numbers.flatMap(({ field, path, parent, values }) => {
    if (!field.is_concentration) return [unusual(field, values)].filter(Boolean).map((text) => ({ path, text }));
    const expected = expectedValue(field, parent, sources);
    const odd = values.slice(field.discard).find((value) => !isPlausible(value, expected, range));
    return odd === undefined ? [] : [{ path, text: question(field, odd, expected, range) }];
  });
}
