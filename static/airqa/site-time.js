// A time field follows the site that its form chooses. The server reads it correctly without this, too.

function onClock(instant, timeZone) {
  const format = new Intl.DateTimeFormat("sv-SE", { timeZone, dateStyle: "short", timeStyle: "medium" });
  return format.format(instant).replace(" ", "T");
}

// Such as "2026-03-31T14:30:05+02:00".
function withOffset(instant, timeZone) {
  const clock = onClock(instant, timeZone);
  const minutes = Math.round((Date.parse(`${clock}Z`) - instant) / 60_000);
  const offset = new Date(Math.abs(minutes) * 60_000).toISOString().slice(11, 16);
  return `${clock}${minutes < 0 ? "-" : "+"}${offset}`;
}

document.addEventListener("change", ({ target }) => {
  const time = target.name === "site" && target.form.querySelector("[data-zones]");
  if (!time) return;
  const zone = JSON.parse(time.dataset.zones)[target.value];
  document.getElementById(`${time.id}_helptext`).textContent = time.dataset.help.replace("%s", zone);
  // The offered time stays the same instant. One that was typed stays as it was typed.
  const offered = target.form.querySelector(`input[name="${time.name}_meant"]`);
  if (!offered?.value.startsWith(time.value) || !time.value) return offered?.remove();
  offered.value = withOffset(Date.parse(offered.value), zone);
  time.value = offered.value.slice(0, 16);
});
