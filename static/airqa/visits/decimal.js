// Decimal arithmetic as the server does it. A number is a BigInt that counts units of the 120th place.

const PLACES = 120;
export const ONE = 10n ** BigInt(PLACES);

// From the shortest digits that give this double, which are the digits that a record stores.
export function exact(number) {
  const [, digits, fraction = "", exponent = 0] = /^(-?\d+)(?:\.(\d+))?(?:e([+-]\d+))?$/.exec(String(number));
  const shift = BigInt(PLACES - fraction.length + Number(exponent));
  return shift < 0n ? 0n : BigInt(digits + fraction) * 10n ** shift;
}

export const toNumber = (value) => Number(`${value}e-${PLACES}`);
export const abs = (value) => (value < 0n ? -value : value);
export const times = (a, b) => (a * b) / ONE;
export const over = (a, b) => (a * ONE) / b;
export const percent = (part, whole) => over(100n * part, whole);

// Half away from zero.
export function round(value, places) {
  const step = 10n ** BigInt(PLACES - places);
  const rounded = ((abs(value) + step / 2n) / step) * step;
  return value < 0n ? -rounded : rounded;
}

// Drops the noise that a recurring fraction leaves 80 places down, so a tie stays a tie.
export const settle = (value) => round(value, 80);

function wholeRoot(square) {
  if (square < 2n) return square;
  let root = 1n << BigInt(Math.ceil(square.toString(2).length / 2));
  for (let next = (root + square / root) / 2n; next < root; next = (root + square / root) / 2n) root = next;
  return root;
}

const sum = (values) => values.reduce((a, b) => a + b, 0n);
export const mean = (values) => sum(values) / BigInt(values.length);

export function standardDeviation(values) {
  const centre = mean(values);
  return wholeRoot(sum(values.map((value) => (value - centre) ** 2n)) / BigInt(values.length - 1));
}

// To `digits` significant figures, or more if that would make it look like the limit `beside`.
export function show(number, digits = 6, beside = null) {
  if (!number) return "0";
  const value = exact(number);
  const limit = beside === null ? null : abs(exact(beside));
  let places = Math.min(Math.max(digits - 1 - Math.floor(Math.log10(Math.abs(number))), 0), 6);
  while (abs(round(value, places)) === limit && limit !== abs(value)) places += 1;
  return String(toNumber(round(value, places)));
}

export const quantity = (number, unit, digits, beside) => `${show(number, digits, beside)}\u00a0${unit}`.trim();
