"""The part of every form that keeps it from overwriting what was saved while it stood open.

The page carries the values that the form offered when it was opened. When it comes back, they are compared with those
that it would offer now. So a form needs no code for this, as long as it gets its `initial` on a POST too.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, NamedTuple, Self

from django import forms
from django.utils import timezone
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from apps.core.fields import LocalTimeField
from apps.core.unclear_numbers import AsksAboutNumbers

TOKEN = "opened_with"
_CLOCK_LENGTH = len("2026-03-31T14:30")

# A field's value as a browser sends it: no text if it is empty or unticked, and several for a list of choices.
Texts = list[str]


class Change(NamedTuple):
    """A value that was saved while the form stood open, in words."""

    label: str
    before: str
    saved: str
    typed: str | None  # None if the user has left the field as it was


@dataclass(frozen=True)
class Offer:
    """What a form's fields held at some time, without the empty ones."""

    at: datetime
    values: dict[str, Texts]

    def as_token(self) -> str:
        return json.dumps([self.at.isoformat(), self.values], separators=(",", ":"))

    @classmethod
    def from_token(cls, token: str) -> Self | None:
        try:
            at, values = json.loads(token)
            # JSON can spell half a character, which no page could show.
            printable = {name: [text.encode().decode() for text in texts] for name, texts in values.items()}
            return cls(datetime.fromisoformat(at), printable)
        except (ValueError, TypeError, AttributeError, RecursionError):
            return None


def _as_texts(field: forms.Field, value: Any) -> Texts:
    if isinstance(field.widget, forms.CheckboxInput):
        return ["on"] if field.widget.check_test(value) else []
    if isinstance(field, LocalTimeField) and isinstance(value, datetime):
        return [(value.astimezone(field.zone) if value.tzinfo else value).isoformat(timespec="minutes")]
    shown: Any = field.widget.format_value(field.prepare_value(value))
    texts = shown if isinstance(shown, list) else [shown or ""]
    return sorted(filter(None, (str(text).replace("\r\n", "\n").strip() for text in texts)))


def _mean_the_same(field: forms.Field, typed: Texts, offered: Texts) -> bool:
    if isinstance(field, LocalTimeField):
        return [text[:_CLOCK_LENGTH] for text in typed] == [text[:_CLOCK_LENGTH] for text in offered]
    if "number" in field.widget.attrs.get("class", ""):
        try:
            return [float(text.replace(",", ".")) for text in typed] == [float(text) for text in offered]
        except ValueError:
            pass
    return typed == offered


def _is_the_present(texts: Texts, at: datetime) -> bool:
    """Say whether this is the time `at`, or a day so near to it that it may be today or yesterday somewhere."""
    try:
        (text,) = texts
        given = datetime.fromisoformat(text)
        if given.tzinfo:
            return abs(given - at) < timedelta(minutes=2)
        return abs(given - at.replace(tzinfo=None)) < timedelta(days=3)
    except (ValueError, TypeError):
        return False


def _in_words(field: forms.Field, texts: Texts) -> str:
    if isinstance(field.widget, forms.CheckboxInput):
        return _("ticked") if texts else _("not ticked")
    if not texts:
        return _("empty")
    if isinstance(field, LocalTimeField):
        return texts[0][:_CLOCK_LENGTH].replace("T", " ")
    labels = {str(value): str(label) for value, label in getattr(field, "choices", ())}
    words = ", ".join(labels.get(text, text) for text in texts)
    return f"{words} {getattr(field, 'unit', '')}".strip()


class NoticesChanges(AsksAboutNumbers):
    """`core/form_notices.html` carries the form's `opened_with`, and shows its `changes_meanwhile`."""

    # False for a form whose initial values only suggest what a new record might hold.
    shows_stored_values = True
    opened_with = ""
    changes_meanwhile: tuple[Change, ...] = ()

    def catch_up(self) -> bool:
        """Say whether saving would undo something that was saved since the form was opened.

        If so, the fields that the user has left alone take the saved values, and sending the form again saves it.
        """
        if not self.shows_stored_values:
            return False
        if self.changes_meanwhile:
            return True
        present = self._offer()
        opened = Offer.from_token(self.data.get(TOKEN, "")) if self.is_bound else None
        stale = list(self._stale_fields(opened, present)) if opened else []
        self.opened_with = (opened if opened and not stale else present).as_token()
        if opened and stale:
            self._take_in(stale, opened, present)
        return bool(stale)

    def full_label(self, name: str) -> str:
        """Name a field so that it is understood away from its place in the form."""
        return str(self.fields[name].widget.attrs.get("aria-label") or self[name].label)

    def _watched(self) -> Iterator[tuple[str, forms.Field]]:
        for name, field in self.fields.items():
            # A callable gives a new value each time, such as an id or the present time.
            is_made_up = callable(self.initial.get(name, field.initial))
            if not (is_made_up or field.disabled or isinstance(field, forms.FileField)):
                yield name, field

    def _offer(self) -> Offer:
        values = {name: _as_texts(field, self.get_initial_for_field(field, name)) for name, field in self._watched()}
        return Offer(timezone.now(), {name: texts for name, texts in values.items() if texts})

    def _typed(self, name: str) -> Texts:
        return _as_texts(self.fields[name], self[name].data)

    def _stale_fields(self, opened: Offer, present: Offer) -> Iterator[str]:
        # Other forms may offer the present time, which moves on without anybody saving anything.
        edits_a_row = isinstance(self, forms.BaseModelForm) and not self.instance._state.adding
        for name, field in self._watched():
            before, saved = opened.values.get(name, []), present.values.get(name, [])
            # A form that is sent twice finds its own values saved.
            if before == saved or field.widget.is_hidden or _mean_the_same(field, self._typed(name), saved):
                continue
            if edits_a_row or not (_is_the_present(before, opened.at) and _is_the_present(saved, present.at)):
                yield name

    def _take_in(self, stale: list[str], opened: Offer, present: Offer) -> None:
        data: Any = self.data.copy()  # type: ignore[attr-defined]
        changes = []
        for name in stale:
            field, typed = self.fields[name], self._typed(name)
            before, saved = opened.values.get(name, []), present.values.get(name, [])
            if is_untouched := _mean_the_same(field, typed, before):
                data.pop(self.add_prefix(name), None)
                for text in saved:
                    data.appendlist(self.add_prefix(name), text)
            own = None if is_untouched else _in_words(field, typed)
            changes.append(
                Change(capfirst(self.full_label(name)), _in_words(field, before), _in_words(field, saved), own)
            )
        # Hidden fields name the version that the user has seen, which is the present one from here on.
        for name, field in self._watched():
            if field.widget.is_hidden and name in present.values:
                data.setlist(self.add_prefix(name), present.values[name])
        self.data, self.changes_meanwhile = data, tuple(changes)
        self.full_clean()
