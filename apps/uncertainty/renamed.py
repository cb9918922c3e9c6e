"""A corrected code changes the links and the words in a budget, but must not replace it or lapse its sign-off."""

import json
from collections.abc import Sequence

from apps.core.codes import replace_in
from apps.core.models import FormerCode
from apps.uncertainty.models import Budget

_WORDED = ("sources", "missing", "notes")


def have_same(names: Sequence[str], fresh: Budget, stored: Budget) -> bool:
    """Tell whether two budgets agree in these fields, once each former code is read as the present one."""
    differing = [name for name in names if getattr(fresh, name) != getattr(stored, name)]
    if not differing or not set(differing) <= set(_WORDED):
        return not differing
    # A site, an analyser and a gas may share a code, so every code that a record has had stands for the same word.
    aliases: dict[str, set[str]] = {}
    for pair in FormerCode.objects.values_list("code", "present"):
        joined = {alias for code in pair for alias in aliases.get(code, {code})}
        aliases |= dict.fromkeys(joined, joined)
    neutral = {code: min(same) for code, same in aliases.items()}
    return all(
        replace_in(_text(fresh, name), neutral) == replace_in(_text(stored, name), neutral) for name in differing
    )


def _text(budget: Budget, name: str) -> str:
    return json.dumps(getattr(budget, name), sort_keys=True, default=str, ensure_ascii=False)
