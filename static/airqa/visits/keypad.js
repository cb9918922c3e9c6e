// The on-screen keypad. Many tablets' own number pads lack a minus sign or a comma.
// The fields stay ordinary ones, so a hardware keyboard and pasting work as well.

import { h } from "./dom.js";
import { _ } from "./setup.js";

function replace(input, text, start, end, mode = "end") {
  input.setRangeText(text, start, end, mode);
  input.dispatchEvent(new Event("input", { bubbles: true }));
}

const type = (text) => (input) => replace(input, text, input.selectionStart, input.selectionEnd);

function erase(input) {
  const { selectionStart: start, selectionEnd: end } = input;
  replace(input, "", start === end ? Math.max(start - 1, 0) : start, end);
}

// Of the number at the caret, before or after its digits are typed.
function changeSign(input) {
  const caret = input.selectionStart;
  const start = input.value.slice(0, caret).search(/[^\s;]*$/);
  const negative = /[-−]/.test(input.value[start] ?? "");
  replace(input, negative ? "" : "-", start, start + Number(negative));
  const moved = Math.max(start, caret + (negative ? -1 : 1));
  input.setSelectionRange(moved, moved);
}

export function focusNext(form, input) {
  const fields = [...form.querySelectorAll("[data-keypad]")].filter((field) => field.offsetParent && !field.closest("details:not([open])"));
  (fields[fields.indexOf(input) + 1] ?? form.querySelector("[type=submit]")).focus();
}

export function keypad(form) {
  let target = null;
  // In a list of readings it starts a new line, and from an empty line it moves on.
  const next = (input) => {
    const inList = input.matches("textarea") && /\S$/.test(input.value.slice(0, input.selectionStart));
    if (!inList) return focusNext(form, input);
    const lineEnd = `${input.value}\n`.indexOf("\n", input.selectionStart);
    replace(input, "\n", lineEnd, lineEnd);
  };
  const key = (text, press, name) => {
    const onclick = () => {
      target.focus({ preventScroll: true });
      press(target);
    };
    return h(press === next ? "button.next" : "button", { type: "button", tabindex: -1, "aria-label": name, onclick }, text);
  };
  const digits = (text) => [...text].map((digit) => key(digit, type(digit)));
  const keys = [
    [digits("789"), key("⌫", erase, _("Erase"))],
    [digits("456"), key("−", changeSign, _("Minus"))],
    [digits("123"), key(_("Next"), next)],
    [digits("0"), key(",", type(","), _("Decimal comma")), key(".", type("."), _("Decimal point"))],
  ];
  // The field keeps the focus and its caret.
  const onmousedown = (event) => event.preventDefault();
  const pad = h("div.keypad", { role: "group", "aria-label": _("Keypad"), hidden: true, onmousedown }, keys);
  form.addEventListener("focusin", ({ target: field }) => {
    if (field.matches("[data-keypad]")) {
      [target, pad.hidden] = [field, false];
      field.closest(".field").scrollIntoView({ block: "nearest" });
    } else if (field.matches("textarea, [type=text], [type^=date]")) pad.hidden = true;
  });
  return pad;
}
