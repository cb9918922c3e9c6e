// Typed text that can be read in two ways, such as "12,500", by the rules of apps/metrology/ambiguity.py.
// Change both together: tests/metrology/typed_numbers.json holds them to the same cases.

import { ask } from "./dom.js";
import { pathOf, tidy } from "./inputs.js";
import { _ } from "./setup.js";

const UNITS_OF_THOUSANDS = ["ng", "h", "hours", "min", "minutes", "m"];
const MARKS = { ",": "comma", ".": "point" };
const EITHER = /^[+-]?[1-9]\d{0,2}([.,])\d{3}$/;
const DECIMAL = /^[+-]?(?:\d{1,3}(?:([.,' ’])\d{3})+(?!\1)|\d*)([.,])\d+(?:e[+-]?\d+)?$/i;
const GROUPED = /^[+-]?[1-9]\d{0,2}(?:(?:,\d{3})+\.|(?:\.\d{3})+,)\d+$/;
const GROUPED_IN_ROW = /(?:^|,)[+-]?[1-9]\d{0,2}(?:,\d{3}(?:\.|,|$)|\.\d{3},\d+(?:,|$))/;
const SPACED_ROW = /^[+-]?[1-9]\d? \d{3}(?:[.,]\d+)?(?: +[+-]?[1-9]\d? \d{3}(?:[.,]\d+)?)*$/;
const SPACED_LINE = /^[+-]?[1-9]\d{0,2} \d{3}(?:[.,]\d+)?$/;
const EXAMPLES = 3;

const tidied = (text) => tidy(text.replace(/[\u00a0\u202f]/g, ""));

// Each cell as [place, text]. A line of a list that may be numbers with spaces in them is one piece.
function piecesOf(text, isList) {
  if (!isList) return [[0, text]];
  const lines = [...text.matchAll(/[^\r\n\t;]+/g)].filter((line) => line[0].trim());
  return lines.flatMap((line) => {
    const content = line[0].trim();
    if (SPACED_ROW.test(content) || (lines.length > 1 && SPACED_LINE.test(content))) return [[line.index + line[0].indexOf(content), content]];
    return [...line[0].matchAll(/[^\s"]*[^\s",]/g)].map((cell) => [line.index + cell.index, cell[0]]);
  });
}

// The decimal mark that a piece proves its writer to use, if any.
const decimalMark = (piece) => !EITHER.test(piece) && DECIMAL.exec(piece)?.[2];

function partingOf(piece) {
  if (piece.includes(" ")) {
    return { about: "list-space", asRead: piece.split(/ +/).join(";"), otherwise: piece.replace(/(\S+) (\S+)/g, "$1$2").split(/ +/).join(";") };
  }
  if (!piece.includes(",") || !piece.includes(".") || GROUPED.test(piece) || !/^[\d.,+-]+$/.test(piece)) return null;
  if (piece.split(".").length > 2 && !GROUPED_IN_ROW.test(piece)) return null;
  const joined = piece.replace(",", "");
  return { about: "list-comma", asRead: piece.replaceAll(",", ";"), otherwise: /^[+-]?\d*\.\d+$/.test(joined) ? joined : "" };
}

const lastMark = (piece) => piece.replace(/[^.,]/g, "").slice(-1);

// A piece such as "4.125,2" is in doubt if the rest of its list does not bear out its decimal mark.
function groupingOf(piece, pieces) {
  if (!GROUPED.test(piece)) return null;
  const [mark, others] = [lastMark(piece), pieces.map(([, text]) => text).filter((text) => text !== piece)];
  if (others.map(lastMark).includes(mark) && others.every((other) => (decimalMark(other) || mark) === mark)) return null;
  return { about: "list-grouped", asRead: piece.replaceAll(mark === "." ? "," : ".", ""), otherwise: piece.replaceAll(",", ";") };
}

function onlyDecimalFits({ usual }, piece) {
  const fits = (value) => usual[0] <= value && value <= usual[1];
  return Boolean(usual) && fits(Number(piece.replace(",", "."))) && !fits(Number(piece.replace(/[.,]/, "")));
}

function isInDoubt(field, piece, mark, proven, hasCommas) {
  if (field.type === "count") return true;
  if ((proven.size === 1 && proven.has(mark)) || onlyDecimalFits(field, piece)) return false;
  return mark === "," || proven.has(",") || (!proven.size && (hasCommas || UNITS_OF_THOUSANDS.includes(field.unit)));
}

const withoutZeros = (piece) => piece.replace(/[.,]?0*$/, "");

// `texts` are a form's {field, path, text, offered}. Gives each unclear {about, path, text, start, asRead, otherwise}.
export function findUnclear(texts) {
  const pieces = texts.map(({ field, text, offered = "" }) => {
    const isList = field.type === "readings";
    const old = piecesOf(tidied(offered), isList).map(([, piece]) => piece);
    return piecesOf(tidied(text), isList).filter(([, piece]) => !old.includes(piece));
  });
  const marksIn = (own) => new Set(own.map(([, piece]) => decimalMark(piece)).filter(Boolean));
  const marksOfForm = marksIn(pieces.flat());
  const hasCommas = pieces.flat().some(([, piece]) => EITHER.exec(piece)?.[1] === ",");
  return texts.flatMap(({ field, path }, index) => {
    const proven = marksIn(pieces[index]);
    return pieces[index].flatMap(([start, text]) => {
      const mark = EITHER.exec(text)?.[1];
      const parting = !mark && field.type === "readings" && (partingOf(text) || groupingOf(text, pieces[index]));
      if (parting) return [{ path, text, start, ...parting }];
      if (!mark || !isInDoubt(field, text, mark, proven.size ? proven : marksOfForm, hasCommas)) return [];
      const asRead = text.endsWith("0") ? withoutZeros(text) : `${text}0`;
      return [{ path, text, start, about: MARKS[mark], asRead, otherwise: text.replace(mark, "") }];
    });
  });
}

// A field's text with its `unclear` pieces typed in one `way`: "asRead" or "otherwise".
export function retype(text, unclear, way) {
  const put = (whole, piece) => whole.slice(0, piece.start) + (piece[way] || piece.text) + whole.slice(piece.start + piece.text.length);
  return unclear.reduceRight(put, tidied(text));
}

// The {field, path, parent, text} of each field under `parent` in which numbers are typed.
export function typedNumbers(fields, typed, parent) {
  return fields.flatMap((field) => {
    const path = pathOf(parent, field.name);
    if (field.type === "group") return typedNumbers(field.fields, typed, path);
    if (field.type === "rows") {
      const rows = Object.keys(typed).filter((name) => name.startsWith(`${path}[`)).map((name) => name.slice(0, name.indexOf("]", path.length) + 1));
      return [...new Set(rows)].flatMap((row) => typedNumbers(field.fields, typed, row));
    }
    return ["number", "count", "readings"].includes(field.type) && typed[path]?.trim() ? [{ field, path, parent, text: typed[path] }] : [];
  });
}

function askAbout(pieces) {
  const alike = [...new Map(pieces.map((piece) => [piece.text, piece])).values()];
  const examples = (show) => [...alike.slice(0, EXAMPLES).map(show), ...(alike.length > EXAMPLES ? ["…"] : [])].join(` ${_("and")} `);
  const isMark = Object.values(MARKS).includes(pieces[0].about);
  const asRead = examples(({ text, asRead }) => (isMark ? withoutZeros(text).replace(",", ".") : asRead.replaceAll(";", "; ")));
  const otherwise = alike.every((piece) => piece.otherwise) && examples((piece) => piece.otherwise.replaceAll(";", "; "));
  const meanings = isMark ? [_("decimals"), _("thousands")] : [_("separate readings"), _("one number")];
  if (pieces[0].about === "list-grouped") meanings.reverse();
  const answers = [
    [_("Correct it"), undefined],
    [`${asRead} (${meanings[0]})`, "asRead"],
    otherwise && [`${otherwise} (${meanings[1]})`, "otherwise"],
  ];
  return ask(_("What do you mean by %(text)s?", { text: examples(({ text }) => `“${text}”`) }), [], answers.filter(Boolean));
}

// Asks until the form's `texts()` are clear, and hands each answer to `write(path, text)`.
// Gives the path of the field that the user would rather correct, if there is one.
export async function settleUnclear(texts, write) {
  for (let unclear = findUnclear(texts()); unclear.length; unclear = findUnclear(texts())) {
    const alike = unclear.filter(({ about }) => about === unclear[0].about);
    const way = await askAbout(alike);
    if (!way) return alike[0].path;
    for (const { path, text } of texts()) {
      const own = alike.filter((piece) => piece.path === path);
      if (own.length) write(path, retype(text, own, way));
    }
  }
}
