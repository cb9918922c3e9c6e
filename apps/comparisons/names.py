"""Matching names, and keeping them out of a coded report."""

import re
import unicodedata
from collections.abc import Iterable

from django.utils.translation import gettext as _


def key(name: str) -> str:
    """The same for names that differ only in case, spacing or the kind of dash."""
    dashed = re.sub("[‐-―−]", "-", unicodedata.normalize("NFKC", name))
    return " ".join(dashed.casefold().split())


class Concealer:
    """Finds names as whole words, however their parts are joined: "VMM-1" is also "vmm 1" and "VMM1"."""

    def __init__(self, names: Iterable[str]) -> None:
        parts = [re.findall(r"[^\W\d_]+|\d+", _composed(name)) or [name] for name in sorted(names, key=len)[::-1]]
        either = "|".join(r"[\W_]{0,3}".join(map(re.escape, words)) for words in parts) or "(?!)"
        self.pattern = re.compile(rf"(?<![^\W_])(?:{either})(?![^\W_])", re.IGNORECASE)

    def find(self, text: str) -> str:
        found = self.pattern.search(_composed(text))
        return found[0] if found else ""

    def __call__(self, text: str) -> str:
        return self.pattern.sub(_("[participant]"), _composed(text))


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", text)
