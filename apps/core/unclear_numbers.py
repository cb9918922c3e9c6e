"""The part of every form that asks whether “12,500” is 12.5 or 12500, instead of guessing."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from django import forms
from django.utils.translation import gettext as _

from apps.core.fields import described_by
from apps.metrology import ambiguity, plausible
from apps.metrology.ambiguity import Unclear
from apps.metrology.plausible import Given
from apps.metrology.text import quoted

# The name of the buttons that answer. Their values are such as "comma as-read".
ANSWER = "meant"
AS_READ, OTHERWISE = "as-read", "otherwise"
EXAMPLES = 3


class Answer(NamedTuple):
    value: str
    numbers: str
    meaning: str


class NumberQuestion(NamedTuple):
    text: str
    answers: list[Answer]


def _by_path(unclear: Sequence[Unclear]) -> dict[str, list[Unclear]]:
    pieces = defaultdict(list)
    for piece in unclear:
        pieces[piece.path].append(piece)
    return pieces


def _examples(texts: Sequence[str]) -> str:
    return f" {_('and')} ".join([*texts[:EXAMPLES], *["…"] * (len(texts) > EXAMPLES)])


def _question(unclear: Sequence[Unclear]) -> NumberQuestion:
    """Ask about the first piece, and with it about all that are unclear in the same way."""
    about = unclear[0].about
    alike = list({piece.text: piece for piece in unclear if piece.about == about}.values())
    is_mark = about in (ambiguity.COMMA, ambiguity.POINT)
    meanings = (_("decimals"), _("thousands")) if is_mark else (_("separate readings"), _("one number"))
    if about == ambiguity.LIST_GROUPED:
        meanings = meanings[1], meanings[0]
    answers = [
        Answer(f"{about} {way}", _examples([piece.meanings[index] for piece in alike]), meanings[index])
        for index, way in enumerate((AS_READ, OTHERWISE))
        if all(piece.meanings[index] for piece in alike)
    ]
    return NumberQuestion(_("What do you mean by %s?") % _examples([quoted(piece.text) for piece in alike]), answers)


def _error(piece: Unclear) -> str:
    names = dict(zip(("text", "first", "second"), (quoted(piece.text), *piece.meanings), strict=True))
    if piece.otherwise:
        return _("%(text)s can mean %(first)s or %(second)s. Answer above, or retype it.") % names
    return _("Do the commas in %(text)s part readings? Answer above, or put each reading on a line.") % names


class AsksAboutNumbers(forms.BaseForm):
    """While a number is unclear the form is invalid, and `core/form_notices.html` shows its `number_question`."""

    # A form that serves REST has nobody to ask. It reads the text as REST does.
    can_ask = True
    number_question: NumberQuestion | None = None

    def __getitem__(self, name: str) -> forms.BoundField:
        # In a box of type=number a browser drops or reinterprets a comma before the server can see it.
        if name in self.fields and isinstance(self.fields[name].widget, forms.NumberInput):
            self.fields[name].widget = forms.TextInput({"class": "number", "inputmode": "numeric"})
        return super().__getitem__(name)

    def typed_numbers(self) -> Iterator[Given]:
        """Yield the text of each field that takes numbers."""
        for name, field in self.fields.items():
            description = None if field.disabled or field.widget.is_hidden else described_by(name, field)
            if description and isinstance(text := self[name].data, str) and text.strip():
                yield Given(name, description.label, description, text)

    def offered_text(self, path: str) -> str:
        """Return the text that a field held when the form was opened."""
        if (field := self.fields.get(path)) is None:
            return ""
        return str(field.widget.format_value(self.get_initial_for_field(field, path)) or "")

    def retype(self, path: str, text: str) -> None:
        self.data = self.data.copy()  # type: ignore[attr-defined]
        self.data[self.add_prefix(path)] = text

    def mark_unclear(self, path: str, message: str) -> None:
        # Any other error of this field may come from having read it the wrong way.
        self.errors.pop(path, None)
        self.add_error(path, message)

    def doubts(self) -> list[str]:
        """Return a question about each newly typed value that its unit makes unlikely."""
        new = (given for given in self.typed_numbers() if given.raw.split() != self.offered_text(given.path).split())
        return [doubt for given in new if (doubt := plausible.doubt(given, _))]

    def full_clean(self) -> None:
        unclear = self._unclear() if self.is_bound and self.can_ask else []
        if unclear and self._apply_answer(unclear):
            unclear = self._unclear()
        super().full_clean()
        if unclear:
            self.number_question = _question(unclear)
            for path, pieces in _by_path(unclear).items():
                self.mark_unclear(path, _error(pieces[0]))

    def _unclear(self) -> list[Unclear]:
        typed = list(self.typed_numbers())
        return ambiguity.find(typed, {given.path: self.offered_text(given.path) for given in typed})

    def _apply_answer(self, unclear: Sequence[Unclear]) -> bool:
        """Retype what the pressed button settles, so that the text itself keeps the answer from here on."""
        about, _space, way = str(self.data.get(ANSWER, "")).partition(" ")
        settled = _by_path([piece for piece in unclear if piece.about == about and way in (AS_READ, OTHERWISE)])
        for given in [given for given in self.typed_numbers() if given.path in settled]:
            self.retype(given.path, ambiguity.retype(given.raw, settled[given.path], way == AS_READ))
        return bool(settled)
