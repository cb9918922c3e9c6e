// Small conveniences. Every page works without them.

import "./unsent.js";

const side = document.querySelector(".side");
const menuButton = document.querySelector("[data-menu]");

function showMenu(open) {
  side?.classList.toggle("open", open);
  menuButton?.setAttribute("aria-expanded", open);
}

document.addEventListener("click", (event) => {
  if (!event.target.closest(".side")) showMenu(Boolean(event.target.closest("[data-menu]")));
});
document.addEventListener("keydown", (event) => event.key === "Escape" && showMenu(false));

document.addEventListener("submit", (event) => {
  const question = event.target.dataset.confirm;
  if (question && !confirm(question)) event.preventDefault();
});

// A button that acts on ticked rows says how many they are.
function countTicked() {
  for (const count of document.querySelectorAll("[data-ticked]")) {
    count.textContent = `(${count.closest("form").querySelectorAll("[type=checkbox]:checked:not([name=confirmed])").length})`;
  }
}
document.addEventListener("change", countTicked);
document.addEventListener("click", () => setTimeout(countTicked)); // “Tick all” fires no change.
addEventListener("pageshow", countTicked);

// An action on the rows that are listed goes away once the filters no longer describe those rows.
document.querySelector("#filters")?.addEventListener("input", () => {
  for (const action of document.querySelectorAll("[data-of-applied-filters]")) action.remove();
});

// A calibration's certified figures follow the gas and the calibrator that are chosen.
document.addEventListener("change", ({ target }) => {
  const fields = target.form?.elements;
  if (!["gas", "calibrator"].includes(target.name) || !fields.gas?.dataset.certified) return;
  const certified = JSON.parse(fields.gas.dataset.certified)[`${fields.gas.value} ${fields.calibrator?.value ?? ""}`];
  for (const name of ["gas_concentration", "gas_uncertainty_percent"]) {
    fields[`data.${name}`].value = certified?.[name] ?? "";
  }
});

// A new cylinder has a new number, so the one that was offered makes way for it.
document.addEventListener("change", ({ target }) => {
  const number = target.name === "data.new_span_gas" && target.form.elements["data.span_gas"];
  if (!number || !target.checked || number.value !== number.defaultValue) return;
  number.value = "";
  number.focus();
});

document.querySelector("[data-tick-all]")?.addEventListener("click", ({ target }) => {
  for (const box of target.form.querySelectorAll("input[type=checkbox]")) box.checked = true;
});

// A question comes first. It gets the focus, and not one of its answers, which a second Enter would press.
(document.querySelector("[data-question]") ?? document.querySelector("[aria-invalid=true]"))?.focus();

// A tablet keeps one user's data for offline use. It goes when that user logs out, or another logs in.
if (localStorage.getItem("airqa-visits-user")) import("./visits/device.js").then((device) => device.forgetIfLeft());

if (document.querySelector("[data-zones]")) import("./site-time.js");

// The bundle is 5 MB, so only a page with a plot loads it.
if (document.querySelector("[data-plot]")) import("./plots.js");
