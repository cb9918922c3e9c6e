"""Serializer fields that apps share."""

from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any, Self

from django.db import models
from django.utils.translation import gettext
from rest_framework import serializers

from apps.core import questions
from apps.core.codes import present_code
from apps.metrology.errors import InputError
from apps.metrology.handed_in import misreadings
from apps.metrology.inputs import Field
from apps.metrology.numbers import parse_number
from apps.metrology.plausible import Given
from apps.metrology.text import quoted

MAX_KEYS = 1000
MAX_ITEM_ERRORS = 20


def parse_instant(value: object) -> datetime:
    try:
        instant = datetime.fromisoformat(value.strip().upper() if isinstance(value, str) else "")
        if instant.tzinfo is not None:
            return instant.astimezone(UTC)
    except (ValueError, OverflowError):
        raise InputError("", f"{quoted(value)} is not an ISO 8601 time, such as 2026-03-31T14:30:00Z.") from None
    raise InputError("", f"{quoted(value)} has no offset. End it with Z or one such as +01:00.")


class InstantField(serializers.DateTimeField):
    """Only with an offset, so that a time on a clock-change night is the instant that it says."""

    def to_internal_value(self, value: Any) -> datetime:
        try:
            return parse_instant(value)
        except InputError as error:
            raise serializers.ValidationError(str(error)) from None

    def to_representation(self, value: datetime) -> str:
        return value.astimezone(UTC).isoformat().replace("+00:00", "Z")


def warn_if_unclear(field: Field, raw: object, path: str = "") -> None:
    """Add to the answer's `warnings` how text such as “12,500” was read."""
    for _path, warning in misreadings([Given(path, field.label, field, raw)], gettext):
        questions.ask(path, warning)


def warn_of_marks_in_integers(serializer: Any, body: Any, path: str = "") -> None:
    """DRF reads “1.000” as 1."""
    for name, raw in body.items():
        if isinstance(raw, str) and isinstance(serializer.fields.get(name), serializers.IntegerField):
            warn_if_unclear(Field(name, name, "count"), raw, path + name)


class NumberField(serializers.FloatField):
    def to_internal_value(self, data: Any) -> float:
        try:
            number = float(parse_number(data))
        except InputError as error:
            raise serializers.ValidationError(str(error)) from None
        if isinstance(data, str):
            # An item of a list has no name of its own.
            name = self.field_name or getattr(self.parent, "field_name", None) or ""
            warn_if_unclear(Field(name, name), data)
        return number


class ListField(serializers.ListField):
    """Counts its items first. DRF's own words an error for each, which takes 300 times the body's size."""

    def __init__(self, *, max_length: int, **options: Any) -> None:
        super().__init__(max_length=max_length, **options)
        self._most = max_length

    def run_child_validation(self, data: Any) -> list[Any]:
        if len(data) > self._most:
            self.fail("max_length", max_length=self._most)
        return list(_validated(self.child, enumerate(data)).values())


class DictField(serializers.DictField):
    """Counts its keys first, as `ListField` does."""

    def run_child_validation(self, data: Any) -> dict[str, Any]:
        if len(data) > MAX_KEYS:
            raise serializers.ValidationError(f"Ensure this field has no more than {MAX_KEYS} keys.")
        return _validated(self.child, data.items())


def _validated(child: Any, items: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    values, errors = {}, {}
    for key, item in items:
        try:
            values[key] = child.run_validation(item)
        except serializers.ValidationError as error:
            errors[key] = error.detail
            if len(errors) == MAX_ITEM_ERRORS:
                break
    if errors:
        raise serializers.ValidationError(errors)
    return values


class _Related(serializers.RelatedField[Any, Any, Any]):
    def __deepcopy__(self, memo: Any) -> Self:
        """Every request copies its serializer's fields. The queryset needs no copy: it is only read through `all`."""
        return type(self)(*self._args, **self._kwargs)  # type: ignore[attr-defined]


class CodeField(_Related, serializers.SlugRelatedField[Any]):
    """A related row, by its code."""

    default_error_messages = {"does_not_exist": "Nothing has the code {value}."}

    def __init__(self, **options: Any) -> None:
        super().__init__(**{"slug_field": "code", **options})
        self._found: dict[str, Any] = {}  # a long list names the same few rows over and over

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, bool) or not isinstance(data, str | int) or len(str(data)) > 200:
            self.fail("invalid")
        if (code := str(data)) not in self._found:
            self._found[code] = self._find(code)
        return self._found[code]

    def _find(self, code: str) -> Any:
        try:
            return super().to_internal_value(code)
        except serializers.ValidationError:
            rows = self.get_queryset()
            if rows is None or (present := present_code(rows.model._meta.label_lower, code)) == code:
                raise
            return super().to_internal_value(present)


class IdField(_Related, serializers.PrimaryKeyRelatedField[Any]):
    """A related row, by its id. DRF's own would take 1.9 for 1, and fail on infinity."""

    def to_internal_value(self, data: Any) -> Any:
        if not isinstance(data, str | int):
            self.fail("incorrect_type", data_type=type(data).__name__)
        return super().to_internal_value(data)


class ModelSerializer(serializers.ModelSerializer[Any]):
    serializer_related_field = IdField
    serializer_field_mapping = {
        **serializers.ModelSerializer.serializer_field_mapping,
        models.DateTimeField: InstantField,
        models.FloatField: NumberField,
    }


class ReasonSerializer(serializers.Serializer[Any]):
    reason = serializers.CharField(max_length=2000)
