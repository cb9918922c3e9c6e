"""Addresses for tables and menus, which need hundreds a page. Django's `reverse` takes too long for that."""

from functools import cache
from urllib.parse import quote
from uuid import UUID

from django.urls import reverse

_STAND_INS = {str: "~{}~".format, int: lambda n: 987_654_320 + n, UUID: lambda n: UUID(int=2**127 + n)}


@cache
def _pattern(name: str, types: tuple[type, ...]) -> str:
    stand_ins = [_STAND_INS[kind](number) for number, kind in enumerate(types)]
    pattern = reverse(name, args=stand_ins)
    for number, stand_in in enumerate(stand_ins):
        pattern = pattern.replace(str(stand_in), f"{{{number}}}")
    return pattern


def link(name: str, *args: str | int | UUID | None) -> str:
    """What `reverse(name, args=args)` gives."""
    return _pattern(name, tuple(map(type, args))).format(*(quote(a, "") if type(a) is str else a for a in args))
