// The screen on which a check or a log entry is typed. Every change is stored as it is made.

import { settleUnclear, typedNumbers } from "./ambiguity.js";
import { forgetCaret, lastCaret, noteCaret, restoreCaret } from "./caret.js";
import * as clock from "./clock.js";
import { ask, button, card, facts, fill, go, h, heading, notice } from "./dom.js";
import { dataFields, otherFields, performedAt, registeredCylinder, takesCylinderNumber } from "./drafts.js";
import { Fields } from "./fields.js";
import { hasBaseline, History, historyAt, isNewCylinder } from "./history.js";
import { InputError, Reader } from "./inputs.js";
import { focusNext, keypad } from "./keypad.js";
import { photoField } from "./photos.js";
import { doubts, expectedValue } from "./plausible.js";
import { objections, provisionalVerdict } from "./provisional.js";
import * as queue from "./queue.js";
import { _, link } from "./setup.js";
import { findAnalyser, findGas, state, validCertificate } from "./state.js";
import * as store from "./store.js";
import { sync } from "./sync.js";

export class Form {
  #busy = false;
  #closed = false;
  #problems = h("div", { role: "alert" });
  #advice = h("div");

  // `photos` holds the options of the photo field, or is false for a form without one.
  constructor(draft, others = otherFields(draft), photos = {}) {
    this.draft = draft;
    if (draft.spec && draft.typed.gas && takesCylinderNumber(draft.spec)) {
      // A form that was begun with release 0.1 may have its cylinder in a field of its own.
      draft.typed["data.span_gas"] = draft.typed.gas;
      delete draft.typed.gas;
    }
    this.others = others;
    this.fields = new Fields(draft.typed, this.#levels());
    this.photos = photos ? photoField(draft, () => this.#save(), photos) : null;
    this.element = this.#build();
  }

  get analyser() {
    return findAnalyser(this.draft.query.analyser);
  }

  #levels() {
    const { spec } = this.draft;
    if (!spec || !this.analyser) return [];
    const initial = this.analyser.dues.some((due) => due.kind === spec.kind && due.initial) && spec.initial_levels_percent.length;
    return (initial ? spec.initial_levels_percent : spec.levels_percent).map((share) => (share * this.analyser.register.range_max) / 100);
  }

  #build() {
    const { draft, fields, others } = this;
    const { spec } = draft;
    const main = [spec && fields.build(dataFields(draft), "data"), fields.build(others.shown, "")];
    if (this.#filledFromGas().length) main.reverse();
    const open = Object.entries(draft.typed).some(([path, text]) => text && others.folded.some(({ name }) => path.split(".")[0] === name));
    const folded = h("details", { open }, h("summary", {}, others.summary), h("div.fields", {}, fields.build(others.folded, "")));
    const events = { oninput: (event) => this.#typed(event), onkeydown: (event) => this.#key(event), onsubmit: (event) => this.#submit(event) };
    const form = h("form.entry", { novalidate: true, ...events });
    for (const type of ["focusin", "input", "keyup", "click"]) form.addEventListener(type, () => this.#closed || noteCaret(draft, form));
    const leave = draft.edits ? button(_("Cancel"), () => this.#cancel(), ".quiet") : button(_("Discard"), () => this.#discard(), ".quiet");
    const buttons = [h("button.primary", { type: "submit" }, _("Record")), leave];
    const limits = spec?.criteria.length && card(_("Action when"), facts(spec.criteria.map(({ label, text }) => [label, text])));
    const sheet = h("div.card", {}, h("div.fields", {}, main, this.photos?.element), folded);
    form.append(
      h("div", {}, heading(draft.title, [spec?.clause, spec?.guide].filter(Boolean).join(". ")), this.#advice, sheet, limits),
      h("div.dock", {}, this.#problems, keypad(form), h("div.actions", {}, buttons)),
    );
    return form;
  }

  // Once it is on the page. `entry` is the one being edited, with the server's reasons.
  start(entry) {
    const caret = lastCaret(this.draft);
    if (this.draft.spec && !this.draft.startedAt) this.#copyCertificate(null);
    this.refresh();
    const numbers = [...this.element.querySelectorAll("[data-keypad][name^=data]")];
    (numbers.find((input) => !input.value) ?? numbers[0])?.focus();
    if (entry?.state === "refused") this.#showRefusal(entry);
    if (caret) restoreCaret(this.element, caret);
  }

  #showRefusal(entry) {
    const inForm = (path) => path.replace(/^.*\]/, (row) => entry.rowPaths[row] ?? row);
    this.showErrors(Object.fromEntries(Object.entries(entry.errors).map(([path, text]) => [inForm(path), text])));
  }

  #history() {
    return this.analyser && historyAt(this.analyser, state.entries.filter(({ id }) => id !== this.draft.id));
  }

  #sources() {
    const { typed, spec } = this.draft;
    const history = this.#history() ?? new History({ known: {}, register: { range_max: 1e9 } });
    const cylinder = { span_gas: typed["data.span_gas"]?.trim(), new_span_gas: typed["data.new_span_gas"] === "yes" };
    const context = history.context(spec, cylinder);
    const gas = findGas(typed.gas) ?? (this.analyser && registeredCylinder(this.analyser, cylinder.span_gas));
    const valid = gas && validCertificate(gas);
    // What comes out of a calibrator is not what the cylinder's certificate says.
    return { typed, context, gas, valid, certificate: typed.calibrator ? null : valid };
  }

  #filledFromGas() {
    return this.draft.spec?.fields.filter(({ expected }) => expected[0]?.fills) ?? [];
  }

  // Never over what the technician typed: only a field that is empty, or holds the `earlier` certificate's value.
  #copyCertificate(earlier) {
    const { typed, certificate } = this.#sources();
    for (const { name, expected } of this.#filledFromGas()) {
      const path = `data.${name}`;
      const [old, text] = [earlier, certificate].map((one) => String(one?.[expected[0].certificate] ?? ""));
      if (!typed[path] || typed[path] === old) typed[path] = this.element.elements[path].value = text;
    }
  }

  refresh() {
    const { spec } = this.draft;
    if (!spec) return;
    const sources = this.#sources();
    this.fields.showExpected(sources);
    const setsBaseline = hasBaseline(spec) && !("baseline_span" in sources.context);
    fill(
      this.#advice,
      setsBaseline && notice("info", _("This check sets a new span baseline. Later checks are compared with it.")),
      sources.gas && !sources.valid && notice("warn", _("%(code)s has no certificate that is valid today.", sources.gas)),
      sources.gas?.retired && notice("warn", _("%(code)s is marked as empty or no longer in use. Is that the cylinder which is connected?", sources.gas)),
    );
  }

  #typed({ target }) {
    if (!target.name) return;
    const earlier = this.draft.spec && ["gas", "calibrator"].includes(target.name) && this.#sources();
    this.draft.typed[target.name] = target.type === "checkbox" ? (target.checked ? "yes" : "no") : target.value;
    if (earlier) this.#copyCertificate(earlier.certificate);
    if (target.name === "data.new_span_gas" && target.checked) this.#makeWayForNewNumber();
    this.#save();
    this.refresh();
  }

  // A new cylinder has a new number, so the baseline must not be stored under the one that was offered.
  #makeWayForNewNumber() {
    const [{ typed }, last] = [this.draft, this.#history()?.known.span_gas];
    if (!last || isNewCylinder({ span_gas: typed["data.span_gas"] }, last)) return;
    typed["data.span_gas"] = this.element.elements["data.span_gas"].value = "";
    this.fields.focus("data.span_gas");
  }

  #begin() {
    if (!this.draft.startedAt) Object.assign(this.draft, { startedAt: clock.now(), clockOffset: clock.offset() });
  }

  async #save() {
    if (this.#closed) return;
    this.#begin();
    state.drafts = [...state.drafts.filter(({ key }) => key !== this.draft.key), this.draft];
    await store.put("drafts", this.draft).catch(() => this.#cannotStore());
  }

  #cannotStore() {
    fill(this.#problems, notice("bad", _("The device cannot store this. Write the values down, and free some space.")));
  }

  #key(event) {
    if (event.key !== "Enter" || !event.target.matches("input:not([type=file])")) return;
    event.preventDefault();
    if (event.target.matches("[data-keypad]")) focusNext(this.element, event.target);
  }

  showErrors(errors) {
    const loose = this.fields.showErrors(errors);
    fill(this.#problems, Object.keys(errors).length && notice("bad", [_("Not recorded yet."), ...loose].join(" ")));
  }

  async #submit(event) {
    event.preventDefault();
    if (this.#busy) return;
    this.#busy = true;
    try {
      await this.photos?.settled();
      const content = await this.#content();
      if (content) await this.#record(content);
    } catch (error) {
      if (error instanceof InputError) this.showErrors({ [error.field ? `data.${error.field}` : "performed_at"]: error.message });
      else this.showErrors({ "": String(error) });
    } finally {
      this.#busy = false;
    }
  }

  // What the entry will hold; undefined while there is something to put right.
  async #content() {
    const { draft, others } = this;
    const { spec } = draft;
    if (!(await this.#numbersAreClear())) return;
    const reader = new Reader(draft.typed);
    const values = reader.read([...others.shown, ...others.folded], "");
    if (spec) Object.assign(values, { kind: spec.kind, data: reader.read(spec.fields, "data") });
    if (spec && !Object.keys(reader.errors).length) reader.errors = objections(state.pack, draft, values.data, reader.rowPaths);
    this.showErrors(reader.errors);
    if (Object.keys(reader.errors).length || (spec && !(await this.#confirmed(reader.numbers)))) return;
    const completed = await this.complete(values);
    if (!completed) return;
    const { body } = completed;
    this.#begin();
    const instant = await performedAt(draft);
    if (instant === undefined) return;
    body.performed_at = new Date(instant).toISOString();
    return {
      ...completed,
      provisional: spec ? provisionalVerdict(state.pack, state.entries, draft, body) : null,
      rowPaths: reader.rowPaths,
      startedAt: instant,
      clockOffset: draft.edits ? draft.clockOffset : clock.offset(),
      timeIsSure: Boolean(draft.typed.performed_at || draft.timeIsSure),
    };
  }

  // From the values that were read to the entry's `body`, with anything else that it keeps. A form of another sort
  // overrides this, and gives undefined while there is something to put right.
  async complete(values) {
    const { analyser, site } = this.draft.query;
    return { body: { ...values, ...(analyser ? { analyser } : { site }) } };
  }

  async #numbersAreClear() {
    const { typed, spec } = this.draft;
    const sources = spec && this.#sources();
    // A value that the form filled in says nothing about how the technician types.
    const filled = ({ field, parent }) => (field.expected?.[0]?.fills && expectedValue(field, parent, sources)) || "";
    const numbers = () => [...typedNumbers(spec?.fields ?? [], typed, "data"), ...typedNumbers([...this.others.shown, ...this.others.folded], typed, "")];
    const texts = () => numbers().map((number) => ({ ...number, offered: String(filled(number)) }));
    const toCorrect = await settleUnclear(texts, (path, text) => {
      typed[path] = this.element.elements[path].value = text;
      this.#save();
      this.refresh();
    });
    this.fields.focus(toCorrect);
    return !toCorrect;
  }

  async #confirmed(numbers) {
    const found = doubts(numbers, this.#sources());
    if (!found.length) return true;
    const sure = await ask(_("Is this right?"), found.map(({ text }) => text), [[_("Correct it"), false], [_("It is right"), true]]);
    if (!sure) this.fields.focus(found[0].path);
    return sure;
  }

  async #record(content) {
    this.#closed = true;
    try {
      const id = await queue.record(this.draft, content);
      forgetCaret(this.draft);
      go(link({ entry: id }), true);
      sync();
    } catch {
      this.#closed = false;
      this.#cannotStore();
    }
  }

  async #cancel() {
    await this.photos?.settled();
    const { draft } = this;
    const entry = state.entries.find(({ id }) => id === draft.id);
    const isChanged = JSON.stringify([draft.typed, draft.photos]) !== JSON.stringify([entry?.typed, entry?.photos]);
    const answers = [[_("Go on editing"), false], [_("Drop the changes"), true]];
    if (isChanged && !(await ask(_("Drop your changes?"), [_("The entry stays as it was recorded.")], answers))) return;
    this.#closed = true;
    await queue.cancelEdit(draft);
    forgetCaret(draft);
    go(link({ entry: draft.id }), true);
    sync();
  }

  async #discard() {
    const lines = [_("What you typed here is removed from this device, and is not stored anywhere else.")];
    if (this.draft.startedAt && !(await ask(_("Discard this entry?"), lines, [[_("Keep it"), false], [_("Discard"), true]]))) return;
    this.#closed = true;
    await queue.discard(this.draft);
    forgetCaret(this.draft);
    const { analyser, gas } = this.draft.query;
    go(link(analyser ? { analyser } : gas ? { gas } : {}), true);
  }
}
