"""Codes, names and serial numbers that a person would take for the same."""

import unicodedata
from collections.abc import Iterable


def likeness(text: str) -> str:
    """Return what is left of a text without its capitals, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", text).casefold()))


def look_alike(first: str, second: str) -> bool:
    """Say whether two texts differ at most in capitals, spaces and punctuation. One that is only those is like none."""
    return likeness(first) == likeness(second) != ""


def first_alike(text: str, others: Iterable[str]) -> str | None:
    return next((other for other in others if look_alike(text, other)), None)
