"""Filterable, paged tables with CSV export."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

from django.db.models import QuerySet
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.utils.functional import Promise
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString, mark_safe
from django.utils.text import slugify
from django_filters import FilterSet
from django_stubs_ext import StrOrPromise

from apps.core.exports import csv_response

PAGE_SIZE = 50


@dataclass(frozen=True)
class Column:
    label: StrOrPromise
    value: Callable[[Any], object]
    link: Callable[[Any], str | None] | None = None
    css: str = ""  # "number", "nowrap", "instant", "wide", or "minor" to leave it out on a narrow screen
    # What the CSV holds, where that is not what the page shows.
    export: Callable[[Any], object] | None = None
    on_page: bool = True
    in_csv: bool = True

    def html(self, row: Any) -> str:
        content = _as_html(self.value(row))
        if content and self.link and (url := self.link(row)):
            content = f'<a href="{escape(url)}">{content}</a>'
        return f'<td class="{self.css}">{content}</td>' if self.css else f"<td>{content}</td>"


def _as_html(value: Any) -> str:
    if isinstance(value, Promise):
        value = str(value)
    if hasattr(value, "__html__"):
        return value.__html__()
    return "" if value is None else escape(str(value))


def own_page(row: Any) -> str:
    return row.get_absolute_url()


@dataclass(frozen=True)
class Table:
    """Rendered here, not by a template, because history pages are the most visited."""

    columns: Sequence[Column]
    rows: Sequence[Any]

    def __bool__(self) -> bool:
        return bool(self.rows)

    def __html__(self) -> SafeString:
        shown = [column for column in self.columns if column.on_page]
        head = format_html_join("", '<th scope="col" class="{}">{}</th>', ((c.css, c.label) for c in shown))
        body = "".join(f"<tr>{''.join(column.html(row) for column in shown)}</tr>" for row in self.rows)
        return format_html(
            '<div class="scroll" tabindex="0"><table><thead><tr>{}</tr></thead><tbody>{}</tbody></table></div>',
            head,
            mark_safe(body),
        )

    def __str__(self) -> SafeString:
        return self.__html__()


def export_rows(columns: Sequence[Column], rows: Iterable[Any]) -> tuple[list[object], Iterable[list[object]]]:
    kept = [column for column in columns if column.in_csv]
    return [c.label for c in kept], ([(c.export or c.value)(row) for c in kept] for row in rows)


def table_page(
    request: HttpRequest,
    queryset: QuerySet[Any],
    columns: Sequence[Column],
    *,
    title: StrOrPromise,
    empty: StrOrPromise,
    filterset: type[FilterSet] | None = None,
    template: str = "core/list.html",
    as_seen: Callable[[Any], Any] = lambda row: row,
    **context: Any,
) -> HttpResponseBase:
    """The context may hold `intro`, `crumbs`, `buttons` (label, URL) and a `subject` whose tabs to show.

    `as_seen` turns a row into what this reader may see of it.
    """
    filters = filterset(request.GET or None, queryset, request=request) if filterset else None
    if filters is not None and request.GET:
        queryset = filters.qs if filters.is_valid() else queryset.none()
    if request.GET.get("export") == "csv":
        return csv_response(
            slugify(str(title)), *export_rows(columns, map(as_seen, queryset.iterator(chunk_size=2000)))
        )
    asked = request.GET.get("page", "")
    page = max(int(asked), 1) if asked.isdecimal() and len(asked) < 7 else 1
    start = (page - 1) * PAGE_SIZE
    # One row more tells whether there is a next page, without counting a large table.
    rows = list(queryset[start : start + PAGE_SIZE + 1])
    context |= {
        "title": title,
        "empty": empty,
        "table": Table(columns, [as_seen(row) for row in rows[:PAGE_SIZE]]),
        "filters": filters.form if filters else None,
        "filtered": page > 1 or bool(filters and request.GET and filters.form.has_changed()),
        "first_row": start + 1,
        "last_row": start + len(rows[:PAGE_SIZE]),
        "previous_page": page - 1,
        "next_page": page + 1 if len(rows) > PAGE_SIZE else 0,
    }
    return render(request, template, context)
