"""Joins the records that a report cites, which it stores by type and id, to their own tables."""

from typing import Any

from django.db.models import CharField, QuerySet, Value
from django.db.models.functions import Cast, Replace

from apps.reports.models import Report, Source


def _bare(column: str) -> Replace:
    """Return the column as text without hyphens, since the databases spell a UUID differently."""
    return Replace(Cast(column, CharField()), Value("-"), Value(""))


def citing(rows: QuerySet[Any]) -> QuerySet[Any]:
    """Return the sources, of any report, that name one of these rows."""
    sources = Source.objects.filter(object_type=rows.model._meta.label_lower).annotate(key=_bare("object_id"))
    return sources.filter(key__in=rows.order_by().annotate(key=_bare("pk")).values("key"))


def cited(report: Report, rows: QuerySet[Any]) -> QuerySet[Any]:
    """Return those of these rows that the report cites."""
    keys = report.sources.filter(object_type=rows.model._meta.label_lower).annotate(key=_bare("object_id"))
    return rows.annotate(key=_bare("pk")).filter(key__in=keys.values("key"))
