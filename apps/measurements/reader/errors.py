"""What the reader asks, and the sizes it refuses."""

from collections.abc import Iterable

from apps.metrology.errors import InputError
from apps.metrology.text import quoted

MAX_BYTES = 1_000_000_000
MAX_ROWS = 20_000_000
MAX_COLUMNS = 2_000
MAX_LINE = 100_000
MAX_UNPACKED = 500_000_000
MAX_CELLS = 20_000_000
MAX_MAGNITUDE = 1e9


class Question(InputError):
    """The file can be read in more than one way. Setting `option` of Options to one of `choices` answers it.

    For `where` a choice is "COLUMN=VALUE". `where` and `valid_flags` are lists. No choices means a free answer.
    """

    def __init__(
        self, option: str, text: str, choices: Iterable[str] = (), line: int | None = None, value: str = ""
    ) -> None:
        self.option, self.choices, self.line, self.value = option, list(choices), line, value
        self.text = f"Line {line}: {text}" if line else text
        super().__init__(option, self.text)

    def __str__(self) -> str:
        choices = f": {listed(self.choices)}" if self.choices else ""
        return f"{self.text} Give --{self.option.replace('_', '-')}{choices}."


def listed(names: Iterable[str], most: int = 20) -> str:
    shown = [quoted(name) for name in names]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")


def too_large(what: str, limit: int, unit: str) -> InputError:
    return InputError("", f"{what} is past the limit of {limit:,} {unit}. Split it into smaller files.")
