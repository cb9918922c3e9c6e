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
export const ascending = (a, b) => Number(a > b) - Number(a < b);
export const largest = (values) => values.reduce((a, b) => (a > b ? a : b));
export const smallest = (values) => values.reduce((a, b) => (a < b ? a : b));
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

export const inQuadrature = (values) => wholeRoot(sum(values.map((value) => value ** 2n)));

export function standardDeviation(values) {
  const centre = mean(values);
  return wholeRoot(sum(values.map((value) => (value - centre) ** 2n)) / BigInt(values.length - 1));
}

// The least-squares line through every [x, y] point.
export function regression(points) {
  const [count, xs] = [BigInt(points.length), points.map(([x]) => x)];
  const total = sum(xs);
  // Distances from the mean are multiplied by the count, which keeps them exact.
  const distance = (x) => count * x - total;
  const slope = over(count * sum(points.map(([x, y]) => y * distance(x))), sum(xs.map((x) => distance(x) ** 2n)));
  const intercept = mean(points.map(([, y]) => y)) - times(slope, mean(xs));
  return { slope, intercept, at: (x) => intercept + times(slope, x) };
}

// In full or to `digits` significant figures, and to more if that would make it look like the limit `beside`.
export function shown(unsettled, digits = null, beside = null) {
  let value = settle(unsettled);
  if (digits !== null && value) {
    const limit = beside === null ? null : abs(settle(beside));
    let places = Math.min(Math.max(digits + PLACES - String(abs(value)).length, 0), 6);
    while (abs(round(value, places)) === limit && limit !== abs(value)) places += 1;
    value = round(value, places);
  }
  const fraction = String(abs(value) % ONE).padStart(PLACES, "0").replace(/0+$/, "");
  return `${value < 0n ? "-" : ""}${abs(value) / ONE}${fraction && "."}${fraction}`;
}

// As `shown`, for ordinary numbers.
export const show = (number, digits = 6, beside = null) => shown(exact(number || 0), digits, beside === null ? null : exact(beside));
export const quantity = (number, unit, digits, beside) => `${show(number, digits, beside)}\u00a0${unit}`.trim();
