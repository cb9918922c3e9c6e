// The time, corrected for what the device's clock was last found to be off by, and times on a site's clock.

export const MINUTE = 60_000;
export const TOLERANCE = 2 * MINUTE;
const DAY = 24 * 60 * MINUTE;
const [OFFSET, SEEN] = ["airqa-clock-offset", "airqa-clock-seen"];

// Server time less device time; 0 while they agree within the tolerance.
export const offset = () => Number(localStorage.getItem(OFFSET));

export function now() {
  const instant = Date.now() + offset();
  if (instant > Number(localStorage.getItem(SEEN))) localStorage.setItem(SEEN, instant);
  return instant;
}

// As after a flat battery. A clock that jumps forward offline cannot be told from time passing.
export const wentBack = () => now() < Number(localStorage.getItem(SEEN)) - TOLERANCE;

export function compare(serverTime) {
  const measured = Date.parse(serverTime) - Date.now();
  localStorage.setItem(OFFSET, Math.abs(measured) > TOLERANCE ? measured : 0);
  localStorage.setItem(SEEN, Date.parse(serverTime));
}

const formats = new Map();

// Such as "2026-03-31T14:30".
export function onClock(instant, timeZone) {
  if (!formats.has(timeZone)) {
    formats.set(timeZone, new Intl.DateTimeFormat("sv-SE", { timeZone, dateStyle: "short", timeStyle: "short" }));
  }
  return formats.get(timeZone).format(new Date(instant)).replace(" ", "T");
}

export const showTime = (instant, zone) => onClock(instant, zone).replace("T", " ");
export const today = (zone) => onClock(now(), zone).slice(0, 10);

// The instants at which a clock in `zone` shows `clock`: none or two on a clock-change night.
export function instants(clock, zone) {
  const asUtc = Date.parse(`${clock}Z`);
  if (Number.isNaN(asUtc)) return [];
  const candidates = [asUtc - DAY, asUtc + DAY].map((near) => asUtc - (Date.parse(`${onClock(near, zone)}Z`) - near));
  return [...new Set(candidates)].filter((instant) => onClock(instant, zone) === clock).sort((a, b) => a - b);
}
