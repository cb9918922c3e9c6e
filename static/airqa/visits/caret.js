// Where in an unfinished form the technician was typing, so that a reload goes on there.
// It is kept apart from the draft: a tab that merely gets the focus must not write its older values over another's.

const keyOf = (draft) => `airqa-caret ${draft.id}`;

export const lastCaret = (draft) => JSON.parse(localStorage.getItem(keyOf(draft)));
export const forgetCaret = (draft) => localStorage.removeItem(keyOf(draft));

export function noteCaret(draft, form) {
  const { name, selectionStart: start, selectionEnd: end } = document.activeElement;
  if (!draft.startedAt || !name || !form.contains(document.activeElement)) return;
  try {
    localStorage.setItem(keyOf(draft), JSON.stringify({ name, start, end }));
  } catch {
    // The device is full. The form says so when it cannot store the values.
  }
}

// The form may have no such field any more, as with an empty row that was added by hand.
export function restoreCaret(form, { name, start, end }) {
  const control = [...form.elements].find((element) => element.name === name);
  if (!control) return;
  control.closest("details")?.setAttribute("open", "");
  control.focus();
  if (typeof start === "number" && control.selectionStart !== null) control.setSelectionRange?.(start, end);
}
