"""Questions about values that can be stored but are probably slips, such as a pressure of 1000 kPa.

A service calls `ask` and goes on. A form then undoes the save and puts the question to its user. REST cannot ask, so
it stores the value and answers with the question under `warnings`. Where nobody listens, `ask` does nothing.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class Question(NamedTuple):
    field: str  # named as in an `InputError`; "" for the input as a whole
    text: str  # whole sentences that name the value, since a form shows them away from the field


_asked: ContextVar[list[Question] | None] = ContextVar("questions", default=None)


def ask(field: str, text: str) -> None:
    """Have the user confirm a value that is being stored."""
    asked = _asked.get()
    if asked is not None and (question := Question(field, str(text))) not in asked:
        asked.append(question)


def is_listening() -> bool:
    """Say whether a question would reach anybody, so that work to find one can be spared."""
    return _asked.get() is not None


@contextmanager
def listening() -> Iterator[list[Question]]:
    """Collect the questions that are asked inside the block."""
    asked: list[Question] = []
    previous = _asked.set(asked)
    try:
        yield asked
    finally:
        _asked.reset(previous)
