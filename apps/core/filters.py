"""Filters that lists share, on pages and in the API."""

from datetime import date, timedelta
from functools import reduce
from operator import or_
from typing import Any

import django_filters
from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db.models import Model, Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.core.times import start_of


class TextFilter(django_filters.CharFilter):
    """Finds the text in any of several columns."""

    def __init__(self, *columns: str, **options: Any) -> None:
        super().__init__(label=options.pop("label", _("Contains")), max_length=200, **options)
        self.columns = columns

    def filter(self, qs: QuerySet[Any], value: str) -> QuerySet[Any]:
        return containing(qs, value, *self.columns) if value else qs


def containing(queryset: QuerySet[Any], text: str, *columns: str) -> QuerySet[Any]:
    return queryset.filter(reduce(or_, (Q(**{f"{column}__icontains": text}) for column in columns)))


def by_code(model: type[Model], *fields: str, **paths: str) -> type[django_filters.FilterSet]:
    """Exact filters on `fields`, and one for each of `paths` that takes the code of the record at its end."""
    codes = {name: django_filters.CharFilter(f"{path}__code", "known_as") for name, path in paths.items()}
    meta = type("Meta", (), {"model": model, "fields": fields})
    return type(f"{model.__name__}Filter", (django_filters.FilterSet,), {**codes, "Meta": meta})


class DayFilter(django_filters.DateFilter):
    """Instants from, or with `last` up to and including, a day. It compares instants, so indexes serve it."""

    def __init__(self, field_name: str, last: bool = False, **options: Any) -> None:
        options |= {
            "label": _("To") if last else _("From"),
            "widget": forms.DateInput({"type": "date"}),
            "validators": [MinValueValidator(date(1900, 1, 1)), MaxValueValidator(date(2999, 1, 1))],
        }
        super().__init__(field_name, "lt" if last else "gte", **options)
        self.last = last

    def filter(self, qs: QuerySet[Any], value: date | None) -> QuerySet[Any]:
        if not value:
            return qs
        return super().filter(qs, start_of(value + timedelta(days=self.last), timezone.get_default_timezone()))
