// Reading what was typed, by the rules of apps/metrology/inputs.py. `typed` maps paths such as
// "data.levels[0].readings" to text.

import { _ } from "./setup.js";

export class InputError extends Error {
  constructor(message, field = "", ...otherFields) {
    super(message);
    this.field = field;
    this.fields = [field, ...otherFields];
  }
}

const PLAIN = /^[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d{1,3})?$/i;
// Digit groups are accepted only where they cannot be taken for a decimal mark.
const GROUPED = /^[+-]?[1-9]\d{0,2}(?:([ '’])\d{3}(?:\1\d{3})*(?:[.,]\d+)?|(,)\d{3}(?:,\d{3})*\.\d+|(\.)\d{3}(?:\.\d{3})*,\d+)$/;

export function tidy(text) {
  const folded = text.replace(/\P{No}/gu, (character) => character.normalize("NFKC"));
  return folded.replace(/[−–]/g, "-").replace(/[\u200b\ufeff]/g, "").trim();
}

export function parseNumber(typed) {
  let text = tidy(typed);
  const mark = GROUPED.exec(text)?.slice(1).find(Boolean);
  if (mark) text = text.replaceAll(mark, "");
  const named = { text: typed.slice(0, 40) };
  if (typed.length > 64 || !PLAIN.test(text)) throw new InputError(_("“%(text)s” is not a number.", named));
  const number = Number(text.replace(",", ".")) + 0;
  if (Math.abs(number) >= 1e9) throw new InputError(_("“%(text)s” is too large to be a measurement.", named));
  if (number && Math.abs(number) < 1e-30) throw new InputError(_("“%(text)s” is too small; give 0.", named));
  return number;
}

function splitCommas(cell) {
  if (!cell.includes(",") || PLAIN.test(cell) || GROUPED.test(cell)) return [cell];
  if (cell.includes(".")) return cell.split(",");
  const text = cell.slice(0, 40);
  throw new InputError(_("Are the commas in “%(text)s” decimal marks or separators? Put each reading on a line.", { text }));
}

export const cells = (text) => tidy(text.replace(/[\u00a0\u202f]/g, "")).split(/,?[\s;]+|,$/).filter(Boolean);

function number(field, text) {
  const value = parseNumber(text);
  if (field.sign === "positive" && value <= 0) throw new InputError(_("Must be above zero."));
  if (field.sign === "not_negative" && value < 0) throw new InputError(_("Must not be negative."));
  return value;
}

function count(field, text) {
  if (/[.,]\d{3}$/.test(text)) throw new InputError(_("Is that a thousands mark? Give the digits alone."));
  const value = parseNumber(text);
  const least = field.sign === "not_negative" ? 0 : 1;
  if (!Number.isInteger(value) || value < least) throw new InputError(_("Give a whole number from %(least)s up.", { least }));
  if (value > field.largest) throw new InputError(_("Must not be above %(largest)s.", field));
  return value;
}

function counted(field, items) {
  const numbers = { least: field.at_least, most: field.at_most, count: items.length };
  if (items.length < field.at_least) throw new InputError(_("Needs at least %(least)s; there are %(count)s.", numbers));
  if (items.length > field.at_most) throw new InputError(_("Takes at most %(most)s; there are %(count)s.", numbers));
  return items;
}

function readings(field, text) {
  const parts = cells(text).flatMap((cell) => splitCommas(cell.replace(/^"+|"+$/g, "")));
  return counted(field, parts).map((cell, index) => {
    try {
      return number(field, cell);
    } catch (error) {
      throw new InputError(_("Reading %(position)s: %(error)s", { position: index + 1, error: error.message }));
    }
  });
}

function text(field, typed) {
  const most = field.longest ?? 2000;
  if (typed.length > most) throw new InputError(_("Takes at most %(most)s characters.", { most }));
  if (/[\0\p{Surrogate}]/u.test(typed)) throw new InputError(_("Holds a character that cannot be stored."));
  return typed;
}

const READERS = { number, count, readings, text, choice: text, flag: (field, typed) => typed === "yes" };

export const pathOf = (parent, name) => (parent ? `${parent}.${name}` : name);
const anyUnder = (typed, start) => Object.keys(typed).some((path) => path.startsWith(start) && typed[path].trim());

// Holds `errors` by path, the `numbers` that were read, and `rowPaths`: the form's path for each row that is sent.
export class Reader {
  errors = {};
  numbers = [];
  rowPaths = {};

  constructor(typed) {
    this.typed = typed;
  }

  read(fields, parent) {
    const values = {};
    for (const field of fields) {
      const path = pathOf(parent, field.name);
      try {
        const value = this.#one(field, path);
        if (value !== undefined) values[field.name] = value;
        else if (field.required) throw new InputError(_("This field is required."));
        if (value !== undefined && (field.is_concentration || field.usual)) this.numbers.push({ field, path, parent, values: [value].flat() });
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        this.errors[path] = error.message;
      }
    }
    return values;
  }

  #one(field, path) {
    if (field.type === "group") return anyUnder(this.typed, `${path}.`) ? this.read(field.fields, path) : undefined;
    if (field.type === "rows") return anyUnder(this.typed, `${path}[`) ? this.#rows(field, path) : undefined;
    const typed = (this.typed[path] ?? "").trim();
    return typed ? READERS[field.type](field, typed) : undefined;
  }

  #rows(field, path) {
    const rows = [];
    for (let index = 0; index < field.at_most; index += 1) {
      if (!anyUnder(this.typed, `${path}[${index}].`)) continue;
      this.rowPaths[`${path}[${rows.length}]`] = `${path}[${index}]`;
      rows.push(this.read(field.fields, `${path}[${index}]`));
    }
    return counted(field, rows);
  }
}
