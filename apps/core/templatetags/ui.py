"""Tags and filters that every template has without loading them."""

from collections.abc import Iterable
from datetime import datetime, tzinfo
from html import escape
from itertools import chain
from typing import Any

from django import template
from django.template.loader import render_to_string
from django.utils.html import conditional_escape
from django.utils.safestring import SafeString, mark_safe
from django.utils.translation import gettext_lazy as _

from apps.core import display, links, registry
from apps.core.times import show_time
from apps.core.trail import reasons

register = template.Library()

SECTIONS = {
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


@register.filter
def having(rows: Iterable[Any], attribute: str) -> list[Any]:
    return [row for row in rows if getattr(row, attribute)]


@register.inclusion_tag("core/reasons.html", takes_context=True)
def reasons_given(context: Any, *subjects: reasons.Subject) -> dict[str, Any]:
    """Show why these were changed, where only the audit trail holds that."""
    return {"events": reasons.latest(context["request"].user, *subjects)}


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


def _menu_link(entry: dict[str, Any]) -> str:
    link, current = entry["link"], ' aria-current="true"' if "current" in entry else ""
    count = f'<span class="count">{entry["count"]:d}</span>' if entry["count"] else ""
    return f'<a href="{entry["url"]}"{current}>{display.icon(link.icon)}{escape(str(link.label))}{count}</a>'


@register.simple_tag(takes_context=True)
def menu(context: Any) -> SafeString:
    """Built here, not in a template, because every page pays for it. One section is unfolded at a time."""
    request = context["request"]
    today = _entries(registry.MENU["today"], request.user)
    sections = {name: _entries(registry.MENU[name], request.user) for name in SECTIONS}
    _mark_current([*today, *chain(*sections.values())], request.path)
    unfolded = next((name for name in sections if any("current" in entry for entry in sections[name])), "register")
    parts = list(map(_menu_link, today))
    for name, entries in sections.items():
        if entries:
            parts.append(f'<details name="menu"{" open" if name == unfolded else ""}>')
            parts += [f"<summary>{escape(str(SECTIONS[name]))}</summary>", *map(_menu_link, entries), "</details>"]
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
