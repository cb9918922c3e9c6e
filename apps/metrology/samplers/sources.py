"""The blank and the analytical recovery that a study's later tests take from its own tests of them (Equation 6).

A later test holds both as they were entered. Which figures count is worked out from all results on file, so it makes
no difference in what order they arrive.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from apps.metrology.inputs import Field, Values
from apps.metrology.numbers import round_half_away, show
from apps.metrology.samplers.routine import BLANK, RECOVERY

UNCORRECTED = Decimal(100)
DIGITS_OFFERED = 4
SOURCE_TESTS = ("blank", "recovery")


class OnFile(NamedTuple):
    """A stored result of any test."""

    test: str
    data: Values
    evaluation: Values
    is_current: bool


class Taken(NamedTuple):
    """The figure that a test takes from the study in place of the one that was entered."""

    field: Field
    entered: Decimal
    value: Decimal
    # Whether it was copied from a result that no longer counts, and no other has taken that one's place.
    withdrawn: bool = False

    @property
    def differs(self) -> bool:
        """Say whether the two differ by more than the rounding of a figure that a form offers."""
        return show(self.entered, DIGITS_OFFERED) != show(self.value, DIGITS_OFFERED)


def _is_copy(entered: Decimal, measured: Decimal) -> bool:
    """Say whether `entered` is `measured`, rounded to the digits that were entered."""
    return round_half_away(measured, len(show(entered).partition(".")[2])) == entered


@dataclass(frozen=True)
class Sources:
    """What a study's tests of the blank and of the recovery have found."""

    blank: Decimal | None = None
    recovery: Decimal | None = None
    corrected: bool = False  # whether routine results are corrected for the recovery
    # Those of results that were superseded or withdrawn, by which copies of them are known.
    earlier_blanks: tuple[Decimal, ...] = ()
    earlier_recoveries: tuple[Decimal, ...] = ()

    @classmethod
    def of(cls, results: Iterable[OnFile]) -> "Sources":
        blank, recovery, corrected = None, None, False
        earlier_blanks, earlier_recoveries = [], []
        for result in results:
            if result.test == "blank":
                mean = Decimal(str(max(result.evaluation["series"][0]["mean"], 0)))
                if result.is_current:
                    blank = mean
                else:
                    earlier_blanks.append(mean)
            elif result.test == "recovery":
                mean = Decimal(str(result.evaluation["figures"][0]["value"]))
                if result.is_current:
                    recovery, corrected = mean, result.data["corrected"]
                elif result.data["corrected"]:
                    earlier_recoveries.append(mean)
        return cls(blank, recovery, corrected, tuple(earlier_blanks), tuple(earlier_recoveries))

    @property
    def usual(self) -> dict[str, Decimal]:
        """The figures that a routine result is worked out with, as far as the study has them."""
        recovery = self.recovery if self.corrected or self.recovery is None else UNCORRECTED
        figures = {BLANK.name: self.blank, RECOVERY.name: recovery}
        return {name: value for name, value in figures.items() if value is not None}

    def taken(self, entered: Values, own_blank: bool = True) -> list[Taken]:
        """Return the figures that a test with this data takes from the study."""
        if BLANK.name not in entered or isinstance(entered[BLANK.name], bool):
            return []  # A checklist has a point of that name.
        found = [self._blank(Decimal(str(entered[BLANK.name])), own_blank)]
        if RECOVERY.name in entered:
            found.append(self._recovery(Decimal(str(entered[RECOVERY.name]))))
        return [figure for figure in found if figure]

    def _blank(self, entered: Decimal, own_blank: bool) -> Taken | None:
        """A blank that no result on file has found is the test's own, such as that of another batch."""
        copied_earlier = any(_is_copy(entered, blank) for blank in self.earlier_blanks)
        if self.blank is None:
            return Taken(BLANK, entered, entered, withdrawn=True) if copied_earlier else None
        if copied_earlier or _is_copy(entered, self.blank) or not own_blank:
            return Taken(BLANK, entered, self.blank)
        return None

    def _recovery(self, entered: Decimal) -> Taken | None:
        """A study has one recovery. A test may go without it only if routine results do."""
        if self.recovery is None:
            copied_earlier = any(_is_copy(entered, recovery) for recovery in self.earlier_recoveries)
            return Taken(RECOVERY, entered, entered, withdrawn=True) if copied_earlier else None
        goes_without = entered == UNCORRECTED and not self.corrected
        return Taken(RECOVERY, entered, UNCORRECTED if goes_without else self.recovery)
