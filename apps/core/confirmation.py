"""Saving a form only once its user has confirmed what that does to other records."""

import hashlib
from collections.abc import Callable
from contextlib import ExitStack
from typing import TypeVar

from django.db import transaction

from apps.core.registry import SIDE_EFFECTS
from apps.metrology.errors import InputError

T = TypeVar("T")


class Unconfirmed(Exception):
    """The save has been undone. Sending the form again with `token` confirms these warnings, and no others."""

    def __init__(self, warnings: list[str]) -> None:
        super().__init__(*warnings)
        self.warnings = warnings
        self.token = hashlib.sha256("\n".join(warnings).encode()).hexdigest()[:16]


def save_if_confirmed(save: Callable[[], T], token: str) -> T:
    """Return what `save` returns, or undo it and raise `Unconfirmed` if it has effects that `token` does not cover."""
    effects = [effect for effect in (kind() for kind in SIDE_EFFECTS) if effect.is_possible()]
    if not effects:
        return save()
    with transaction.atomic(), ExitStack() as watching:
        for effect in effects:
            watching.enter_context(effect)
        try:
            result = save()
        except InputError as error:
            # A service undoes its own work when it refuses. What it stored about the refusal must be kept.
            refusal = error
        else:
            unconfirmed = Unconfirmed([warning for effect in effects for warning in effect.warnings()])
            if unconfirmed.warnings and unconfirmed.token != token:
                raise unconfirmed
            return result
    raise refusal
