"""Tags and filters that every template has without loading them."""

from collections.abc import Iterable
from datetime import datetime, tzinfo
from html import escape
from typing import Any

from django import template
from django.template.loader import render_to_string
from django.utils.html import conditional_escape
from django.utils.safestring import SafeString, mark_safe
from django.utils.translation import gettext_lazy as _

from apps.core import display, links, registry
from apps.core.times import show_time

register = template.Library()

SECTIONS = {
    "today": "",
    "register": _("Register"),
    "records": _("Records"),
    "studies": _("Studies"),
    "manage": _("Manage"),
}

register.simple_tag(display.icon, name="icon")
register.simple_tag(display.quantity, name="quantity")


@register.filter
def html(value: Any) -> SafeString:
    """For an object that knows its own markup, such as a badge."""
    return conditional_escape(value)


@register.filter
def when(instant: datetime | None, zone: tzinfo | None = None) -> str:
    return show_time(instant, zone) if instant else "–"


def _entries(offered: Iterable[registry.Link], user: Any, subject: Any = None) -> list[dict[str, Any]]:
    args = [] if subject is None else [subject.code]
    return [
        {"link": link, "url": links.link(link.url_name, *args), "count": link.count(user) if link.count else 0}
        for link in sorted(offered, key=lambda link: link.order)
        if user.role in link.roles and link.applies(subject)
    ]


def _mark_current(entries: list[dict[str, Any]], path: str) -> None:
    """The entry whose address is the longest start of `path`."""
    inside = [
        entry for entry in entries if path == entry["url"] or (entry["url"] != "/" and path.startswith(entry["url"]))
    ]
    if inside:
        max(inside, key=lambda entry: len(entry["url"]))["current"] = True


@register.simple_tag(takes_context=True)
def menu(context: Any) -> SafeString:
    """Built here, not in a template, because every page pays for it."""
    request, parts = context["request"], []
    sections = [(title, _entries(registry.MENU[name], request.user)) for name, title in SECTIONS.items()]
    _mark_current([entry for _title, entries in sections for entry in entries], request.path)
    for title, entries in sections:
        if title and entries:
            parts.append(f"<p>{escape(str(title))}</p>")
        for entry in entries:
            link, current = entry["link"], ' aria-current="true"' if "current" in entry else ""
            count = f'<span class="count">{entry["count"]:d}</span>' if entry["count"] else ""
            label = display.icon(link.icon) + escape(str(link.label))
            parts.append(f'<a href="{entry["url"]}"{current}>{label}{count}</a>')
    return mark_safe("".join(parts))


@register.simple_tag(takes_context=True)
def tabs(context: Any, subject: Any) -> list[dict[str, Any]]:
    entries = _entries(registry.TABS[subject._meta.model_name], context["request"].user, subject)
    _mark_current(entries, context["request"].path)
    return entries


@register.simple_tag(takes_context=True)
def actions(context: Any, subject: Any) -> list[dict[str, Any]]:
    return _entries(registry.ACTIONS[subject._meta.model_name], context["request"].user, subject)


@register.simple_tag(takes_context=True)
def panels(context: Any, place: str, subject: Any = None) -> SafeString:
    request, parts = context["request"], []
    for panel in sorted(registry.PANELS[place], key=lambda panel: panel.order):
        if (own := panel.context(request.user, subject)) is not None:
            parts.append(render_to_string(panel.template, {"subject": subject, **own}, request))
    return mark_safe("".join(parts))
