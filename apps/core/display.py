"""Small pieces of markup that tables, pages and PDFs share."""

from dataclasses import dataclass
from decimal import Decimal
from functools import cache, lru_cache

from django.templatetags.static import static
from django.utils.html import format_html
from django.utils.safestring import SafeString
from django_stubs_ext import StrOrPromise

from apps.metrology.numbers import show

GOOD, WARN, BAD, INFO, PLAIN = "good", "warn", "bad", "info", "plain"


@cache
def icon(name: str) -> SafeString:
    return format_html(
        '<svg class="icon" aria-hidden="true"><use href="{}#{}"/></svg>', static("airqa/icons.svg"), name
    )


@dataclass(frozen=True)
class Badge:
    """A state, shown by word and icon as well as colour. As text it is just the word."""

    tone: str
    label: StrOrPromise

    def __str__(self) -> str:
        return str(self.label)

    def __html__(self) -> SafeString:
        return _badge(self.tone, str(self.label))


@lru_cache(maxsize=256)
def _badge(tone: str, label: str) -> SafeString:
    return format_html('<span class="badge {}">{}{}</span>', tone, icon(tone), label)


def quantity(value: Decimal | float | None, unit: str = "", digits: int | None = None) -> str:
    if value is None:
        return "–"
    return f"{show(value, digits)}\u00a0{unit}" if unit else show(value, digits)
