// A form that meets an ended login is not stored. Its values wait in this tab, and come back with the form.

const KEY = "airqa-unsent";
const isKept = (field) => field.name && field.name !== "csrfmiddlewaretoken" && !["password", "file", "submit"].includes(field.type);
const isTicked = (field) => ["checkbox", "radio"].includes(field.type);

function valueOf(field) {
  if (isTicked(field)) return field.checked;
  return field.multiple ? [...field.selectedOptions].map((option) => option.value) : field.value;
}

const keyOf = (field) => (isTicked(field) ? `${field.name}=${field.value}` : field.name);

function restore(field, value) {
  if (JSON.stringify(value) === JSON.stringify(valueOf(field))) return;
  if (isTicked(field)) field.checked = value;
  else if (field.multiple) for (const option of field.options) option.selected = value.includes(option.value);
  else field.value = value;
  field.closest("details")?.setAttribute("open", "");
}

const user = document.cookie.match(/(?:^|; )airqa_user=([^;]*)/)?.[1];
const form = document.querySelector("form.form[method=post]");
const target = () => new URL(form.getAttribute("action") ?? "", location).href;
const fields = () => [...form.elements].filter(isKept);
const unsent = JSON.parse(sessionStorage.getItem(KEY));
sessionStorage.removeItem(KEY);
const refusal = document.querySelector("[data-not-stored]");
const turnedFrom = new URL(document.querySelector("[name=next]")?.value ?? "", location).href;

if (refusal && unsent?.address === turnedFrom) {
  sessionStorage.setItem(KEY, JSON.stringify({ ...unsent, turnedAway: true }));
  refusal.hidden = false;
} else if (unsent?.turnedAway && unsent.user === user && form && unsent.address === target()) {
  for (const field of fields()) if (keyOf(field) in unsent.values) restore(field, unsent.values[keyOf(field)]);
  form.querySelector("[data-restored]")?.removeAttribute("hidden");
}

form?.addEventListener("submit", () => {
  const values = Object.fromEntries(fields().map((field) => [keyOf(field), valueOf(field)]));
  sessionStorage.setItem(KEY, JSON.stringify({ address: target(), user, values }));
});
