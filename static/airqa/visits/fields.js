// Form fields made from the server's descriptions. Each control is named by its path.

import { quantity } from "./decimal.js";
import { button, h } from "./dom.js";
import { cells, pathOf } from "./inputs.js";
import { expectedValue } from "./plausible.js";
import { _ } from "./setup.js";

function suggestionsFor(control, { suggestions }) {
  if (!suggestions) return null;
  control.setAttribute("list", `${control.id}-suggestions`);
  return h("datalist", { id: `${control.id}-suggestions` }, suggestions.map(([value, text]) => h("option", { value }, text)));
}

export class Fields {
  #parts = new Map(); // by path: {field, parent, box, hint, error}

  // `levels` are the concentrations to suggest for the rows of a list.
  constructor(typed, levels = []) {
    Object.assign(this, { typed, levels });
  }

  build(fields, parent, suggestion) {
    return fields.map((field, index) => {
      const path = pathOf(parent, field.name);
      const hint = h("div.expected", { id: `${path}-hint` });
      const error = h("div.errorlist", { id: `${path}-error` });
      const box = this.#box(field, path, hint, error, index ? undefined : suggestion);
      this.#parts.set(path, { field, parent, box, hint, error });
      return box;
    });
  }

  #box(field, path, hint, error, suggestion) {
    const titled = (...children) => h("fieldset.field.full", {}, h("legend", {}, field.label), children, error);
    if (field.type === "group") return titled(h("div.fields", {}, this.build(field.fields, path)));
    if (field.type === "rows") return titled(this.#rows(field, path));
    if (field.type === "flag" && field.required) return titled(this.#yesOrNo(path));
    const help = field.help && h("div.helptext", {}, field.help);
    if (field.type === "flag") {
      const tick = h("input", { type: "checkbox", name: path, checked: this.typed[path] === "yes" });
      return h("div.field", {}, h("label.tick", {}, tick, field.label), help, error);
    }
    const control = this.#control(field, path, suggestion);
    control.value = this.typed[path] ?? "";
    const label = h("label", { for: path }, field.label, !field.required && h("span.optional", {}, ` ${_("optional")}`));
    const unit = field.unit && h("span.unit", { id: `${path}-unit` }, field.unit);
    return h(field.lines ? "div.field.full" : "div.field", {}, label, h("div.control", {}, control, unit, suggestionsFor(control, field)), hint, help, error);
  }

  #control(field, path, suggestion) {
    const described = [field.unit && "unit", "hint", "error"].filter(Boolean).map((part) => `${path}-${part}`);
    const common = { id: path, name: path, autocomplete: "off", "aria-describedby": described.join(" ") };
    if (field.type === "choice") {
      const pairs = field.choices.map((choice) => (Array.isArray(choice) ? choice : [choice, choice]));
      // What was chosen stays on offer, even if a newer pack no longer lists it.
      const chosen = this.typed[path];
      if (chosen && !pairs.some(([value]) => value === chosen)) pairs.push([chosen, chosen]);
      return h("select", common, h("option", { value: "" }, "–"), pairs.map(([value, text]) => h("option", { value }, text)));
    }
    if (field.widget) return h("input", { ...common, type: field.widget });
    if (field.type === "text") return field.lines ? h("textarea", { ...common, rows: field.lines }) : h("input", { ...common, type: "text" });
    const numeric = { ...common, "data-keypad": true, inputmode: "none", spellcheck: "false" };
    if (field.type === "readings") return h("textarea", { ...numeric, rows: Math.min(Math.max(field.at_least, 3), 11) });
    const placeholder = suggestion === undefined ? null : _("about %(value)s", { value: quantity(suggestion, "", 3) });
    return h("input", { ...numeric, type: "text", placeholder });
  }

  // No preset answer: a point is met only when someone says so.
  #yesOrNo(path) {
    const option = (value, text) => h("label", {}, h("input", { type: "radio", name: path, value, checked: this.typed[path] === value }), text);
    return h("div.options", {}, h("div", {}, option("yes", _("Yes")), option("no", _("No"))));
  }

  #rows(field, path) {
    const list = h("div");
    const add = () => {
      const index = list.children.length;
      const boxes = this.build(field.fields, `${path}[${index}]`, this.levels[index]);
      list.append(h("fieldset.item", {}, h("legend", {}, String(index + 1)), h("div.fields", {}, boxes)));
      more.hidden = index + 1 >= field.at_most;
    };
    const more = button(_("Add a row"), add);
    const used = Object.keys(this.typed).filter((name) => name.startsWith(`${path}[`));
    const wanted = Math.max(field.at_least, this.levels.length, ...used.map((name) => parseInt(name.slice(path.length + 1)) + 1));
    while (list.children.length < wanted) add();
    return [list, more];
  }

  showExpected(sources) {
    for (const [path, { field, parent, hint }] of this.#parts) {
      const expected = expectedValue(field, parent, sources);
      const lines = [];
      if (expected !== null) lines.push(_("Expected %(value)s", { value: quantity(expected, field.unit) }));
      else if (field.is_concentration) lines.push(_("Range 0 to %(value)s", { value: quantity(sources.context.range_max, field.unit) }));
      if (field.type === "readings") {
        lines.push(_("Typed: %(count)s of at least %(least)s", { count: cells(this.typed[path] ?? "").length, least: field.at_least }));
        if (field.discard) lines.push(_("The first is recorded but left out"));
      }
      hint.textContent = lines.join("\n");
    }
  }

  // Gives the messages that belong to no field.
  showErrors(errors) {
    for (const [path, { box, error }] of this.#parts) {
      error.textContent = errors[path] ?? "";
      if (!box.matches("fieldset")) box.querySelector("[name]").setAttribute("aria-invalid", path in errors);
    }
    this.focus([...this.#parts.keys()].find((path) => path in errors));
    return Object.keys(errors).filter((path) => !this.#parts.has(path)).map((path) => errors[path]);
  }

  focus(path) {
    const box = this.#parts.get(path)?.box;
    box?.closest("details")?.setAttribute("open", "");
    const input = box?.querySelector("[name]");
    input?.focus();
    // What is typed next replaces a single value. A list of readings is corrected in place.
    if (input instanceof HTMLInputElement) input.select();
  }
}
