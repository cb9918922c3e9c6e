"""Saving a form only once its user has confirmed its doubtful values, and what it does to other records."""

import hashlib
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import TypeVar

from django.db import transaction

from apps.core import questions
from apps.core.registry import SIDE_EFFECTS
from apps.metrology.errors import InputError

T = TypeVar("T")


class Unconfirmed(Exception):
    """The save has been undone. Sending the form again with `token` confirms these warnings, and no others."""

    def __init__(self, warnings: list[str]) -> None:
        super().__init__(*warnings)
        self.warnings = warnings
        self.token = hashlib.sha256("\n".join(warnings).encode()).hexdigest()[:16]


def require_confirmation(warnings: list[str], token: str) -> None:
    if warnings and (unconfirmed := Unconfirmed(warnings)).token != token:
        raise unconfirmed


def save_if_confirmed(save: Callable[[], T], token: str, doubts: Sequence[str] = ()) -> T:
    """Return what `save` returns, or undo it and raise `Unconfirmed` if `token` does not cover what it brings up."""
    effects = [effect for effect in (kind() for kind in SIDE_EFFECTS) if effect.is_possible()]
    with transaction.atomic(), questions.listening() as asked, ExitStack() as watching:
        for effect in effects:
            watching.enter_context(effect)
        try:
            result = save()
        except InputError as error:
            # A service undoes its own work when it refuses. What it stored about the refusal must be kept.
            refusal = error
        else:
            texts = dict.fromkeys([*doubts, *(question.text for question in asked)])
            require_confirmation([*texts, *(warning for effect in effects for warning in effect.warnings())], token)
            return result
    raise refusal
