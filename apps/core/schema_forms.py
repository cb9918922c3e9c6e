"""Form fields made from metrology's input descriptions. The form collects text; metrology reads it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from django import forms
from django.utils.translation import gettext as _
from django.utils.translation import ngettext
from django_stubs_ext import StrOrPromise

from apps.core.fields import NumberInput, NumbersAsText, text_area
from apps.core.forms import Section, Sectioned
from apps.metrology.inputs import CONCENTRATION, Field, Values, is_blank
from apps.metrology.numbers import show

MAX_ROWS = 20


class SchemaFields(Sectioned):
    """Names each form field by its path in the data, such as `data.levels[0].readings`."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._schemas: dict[str, Sequence[Field]] = {}
        self._row_paths: dict[str, str] = {}
        self._offered: dict[str, str] = {}

    def add_schema(
        self, path: str, fields: Sequence[Field], unit: str, initial: Mapping[str, Any], title: StrOrPromise = ""
    ) -> list[Section]:
        """Adds the fields, and returns the sections that lay them out."""
        self._schemas[path] = fields
        return self._add_group(path, fields, unit, initial, title)

    def _add_group(
        self, path: str, fields: Sequence[Field], unit: str, initial: Mapping[str, Any], title: StrOrPromise
    ) -> list[Section]:
        names: list[str] = []
        own, others = Section(title, names), []
        for field in fields:
            name, value = f"{path}.{field.name}", initial.get(field.name)
            if field.type == "rows":
                others.append(self._add_rows(name, field, unit, value or []))
            elif field.type != "group":
                names.append(self._add_field(name, field, unit, value))
            elif any(inner.type in ("group", "rows") for inner in field.fields):
                others += self._add_group(name, field.fields, unit, value or {}, _(field.label))
            else:
                own.rows.append((_(field.label), self._add_line(name, field, unit, value or {}, _(field.label))))
        return [own, *others]

    def _add_line(self, path: str, field: Field, unit: str, initial: Mapping[str, Any], heading: str) -> list[str]:
        return [self._add_field(f"{path}.{f.name}", f, unit, initial.get(f.name), heading) for f in field.fields]

    def _add_rows(self, path: str, field: Field, unit: str, initial: Sequence[Values]) -> Section:
        section = Section(_(field.label), help=field.help and _(field.help), spare_from=max(field.at_least, 3))
        for index in range(_row_count(field, len(initial))):
            row = initial[index] if index < len(initial) else {}
            names = self._add_line(f"{path}[{index}]", field, unit, row, f"{_(field.label)} {index + 1}")
            section.rows.append((str(index + 1), names))
        return section

    def _add_field(self, name: str, field: Field, unit: str, value: Any, heading: str = "") -> str:
        form_field = _form_field(replace(field, label=f"{heading}: {_(field.label)}" if heading else _(field.label)))
        form_field.label, form_field.help_text = _(field.label), _help(field)
        form_field.unit = field.unit.replace(CONCENTRATION, unit)  # type: ignore[attr-defined]
        form_field.needed = field.required  # type: ignore[attr-defined]
        self.fields[name] = form_field
        if value is not None:
            self.initial[name] = _as_typed(field, value)
        if isinstance(form_field, NumbersAsText):
            self._offered[name] = super().offered_text(name)
        return name

    def schema_data(self, path: str) -> Values:
        """What was typed, nested as the schema is, without the rows and groups left empty."""
        return self._collect(path, self._schemas[path])

    def offered_text(self, path: str) -> str:
        """A draft also fills `initial`, but its text has not been checked yet."""
        return self._offered[path] if path in self._offered else super().offered_text(path)

    def _collect(self, path: str, fields: Sequence[Field]) -> Values:
        data: Values = {}
        for field in fields:
            name = f"{path}.{field.name}"
            if field.type == "rows":
                value: Any = self._collect_rows(name, field)
            else:
                value = self._collect(name, field.fields) if field.type == "group" else self.cleaned_data.get(name)
            if not is_blank(value) and value != {} and (value is not False or field.ticked):
                data[field.name] = value
        return data

    def _collect_rows(self, path: str, field: Field) -> list[Values]:
        rows: list[Values] = []
        index = 0
        while f"{path}[{index}].{field.fields[0].name}" in self.fields:
            if row := self._collect(f"{path}[{index}]", field.fields):
                self._row_paths[f"{path}[{len(rows)}]"] = f"{path}[{index}]"
                rows.append(row)
            index += 1
        return rows

    def field_for(self, path: str) -> str | None:
        """Errors count only the rows that were filled in; an error of a whole group goes to its first field."""
        path = re.sub(r"^.*\]", lambda row: self._row_paths.get(row[0], row[0]), path)
        inside = (
            name for name in self.fields if path not in self._schemas and name.startswith((f"{path}.", f"{path}["))
        )
        return super().field_for(path) or next(inside, None)


def _row_count(field: Field, filled: int) -> int:
    return min(field.at_most, max(MAX_ROWS, filled))


def _form_field(field: Field) -> forms.Field:
    if field.type == "flag" and not field.required:
        return forms.BooleanField(required=False, initial=field.ticked)
    if field.type == "flag":
        # No preset answer: a checklist point is met only when someone says so.
        answers = [("yes", _("Yes")), ("no", _("No"))]
        return forms.ChoiceField(choices=answers, widget=forms.RadioSelect, required=False)
    if field.type == "choice":
        return forms.ChoiceField(choices=[("", ""), *((choice, choice) for choice in field.choices)], required=False)
    if field.type == "text":
        return forms.CharField(required=False)
    widget: forms.Widget = NumberInput()
    if field.type == "readings":
        widget = text_area(min(max(field.at_least, 3), 11))
        widget.attrs |= {"class": "number", "data-readings": field.at_least}
    return NumbersAsText(field, required=False, widget=widget)


def _help(field: Field) -> str:
    parts = [_(field.help)] if field.help else []
    if field.type == "readings":
        wanted = ngettext("At least %d reading, one a line.", "At least %d readings, one a line.", field.at_least)
        parts.append(wanted % field.at_least)
        if field.discard:
            parts.append(_("The first is recorded but left out."))
    return " ".join(parts)


def _as_typed(field: Field, value: Any) -> Any:
    if field.type == "readings":
        return "\n".join(show(reading) for reading in value)
    if field.type == "flag" and field.required:
        return "yes" if value else "no"
    return value


def describe(fields: Sequence[Field], data: Mapping[str, Any], unit: str) -> list[tuple[str, str]]:
    """Stored data as (label, text) lines, for a page or a PDF."""
    lines = []
    for field in (field for field in fields if field.name in data):
        value = data[field.name]
        if field.type == "rows":
            lines += [(f"{_(field.label)} {i}", _one_line(field, row, unit)) for i, row in enumerate(value, 1)]
        elif field.type == "group" and any(inner.type == "group" for inner in field.fields):
            lines += describe(field.fields, value, unit)
        else:
            lines.append((_(field.label), _text(field, value, unit)))
    return lines


def _one_line(field: Field, values: Mapping[str, Any], unit: str) -> str:
    return " · ".join(f"{label}: {text}" for label, text in describe(field.fields, values, unit))


def _text(field: Field, value: Any, unit: str) -> str:
    if field.type == "group":
        return _one_line(field, value, unit)
    if field.type == "flag":
        return _("Yes") if value else _("No")
    if field.choice_labels:
        return _(field.choice_labels[field.choices.index(value)])
    if field.type in ("text", "choice"):
        return value
    numbers = [show(number) for number in (value if field.type == "readings" else [value])]
    shown = [_("(%s, left out)") % number for number in numbers[: field.discard]] + numbers[field.discard :]
    return f"{'; '.join(shown)}\u00a0{field.unit.replace(CONCENTRATION, unit)}".strip()
