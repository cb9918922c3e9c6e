"""Units as files state them."""

import re
import unicodedata

from apps.metrology.errors import InputError
from apps.metrology.units import parse_unit

_UNIT = re.compile(
    r"(?<![^\W_])(?:pp[mbt]v?|[munμp]g ?[/.·_]? ?m ?\^?[-−]?3|[munμp]mol ?[/.·]? ?mol(?:-1)?|deg ?c)(?![^\W_])"
    r"|°c|% ?(?:vol|v/v)|vol[ .-]?%|%"
)


def unit_in(text: str) -> str | None:
    """The unit named in this text: properly spelled if it is one of ours, else as written."""
    plain = unicodedata.normalize("NFKC", re.sub(r"</?sup>", "", text.replace("Â", ""))).lower()
    plain = plain.replace("micrograms/cubic meter", "ug/m3").replace("parts per million", "ppm")
    found = {_spelled(each) for each in _UNIT.findall(plain.replace("parts per billion", "ppb"))}
    return found.pop() if len(found) == 1 else None


def _spelled(text: str) -> str:
    return known(text.replace("_", "/")) or text


def known(text: str | None) -> str | None:
    try:
        return parse_unit(text)
    except InputError:
        return None
