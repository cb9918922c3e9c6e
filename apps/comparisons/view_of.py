"""An evaluation as pages and reports read it: with the participants' names, or with their codes alone."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from decimal import Decimal

from apps.comparisons.models import Comparison, Evaluation
from apps.comparisons.names import Concealer
from apps.metrology.comparison.level import EN_ONLY_VERSION
from apps.metrology.comparison.verdicts import VERDICTS, add_verdicts, worst
from apps.metrology.inputs import Values
from apps.metrology.numbers import round_half_away

EN_LIMITS, Z_LIMITS = (1, 1.5), (2, 3)


def fixed(value: float | None, places: int = 2, limits: Collection[float] = ()) -> str:
    """With more places where it would otherwise look like one of the limits."""
    if value is None:
        return "–"
    number = Decimal(str(value))
    while abs(round_half_away(number, places)) in limits and abs(number) not in limits:
        places += 1
    return f"{round_half_away(number, places) + 0:f}"


@dataclass(frozen=True)
class Line:
    """One participant's result at one level."""

    compound: str
    series: str
    unit: str
    level: Values
    participant: str
    row: Values

    @property
    def place(self) -> str:
        return f"{self.compound} {self.series} {self.level['name']}"

    @property
    def verdict(self) -> str:
        return self.row["verdict"]


@dataclass(frozen=True)
class Tally:
    """The results of a participant, a level, a compound or a whole comparison. Every summary is made from one."""

    rows: list[Values]

    @classmethod
    def of(cls, lines: Iterable[Line]) -> "Tally":
        return cls([line.row for line in lines])

    @property
    def verdict(self) -> str | None:
        """Return the worst verdict, or None if there are no results."""
        return worst(row["verdict"] for row in self.rows)

    def count(self, verdict: str) -> int:
        return sum(row["verdict"] == verdict for row in self.rows)

    def as_data(self) -> Values:
        return {"verdict": self.verdict, "counts": {verdict: self.count(verdict) for verdict in VERDICTS}}


def concealer_of(comparison: Comparison) -> Concealer:
    """The code of one of our analysers is a name too."""
    return Concealer(
        name for pair in comparison.participants.values_list("name", "analyser__code") for name in pair if name
    )


class ViewOf:
    """`series` holds nothing that ties a code to a name: no ids, and no order but that of the labels."""

    def __init__(self, evaluation: Evaluation, coded: bool = False) -> None:
        self.text: Callable[[str], str] = concealer_of(evaluation.comparison) if coded else str
        self.labels = {key: one["code" if coded else "name"] for key, one in evaluation.inputs["participants"].items()}
        self.participants: list[str] = sorted(self.labels.values(), key=str.casefold)
        self.lacks_verdicts = evaluation.formula_version == EN_ONLY_VERSION
        self.series = [
            self._series(*pair) for pair in zip(evaluation.inputs["series"], evaluation.results, strict=True)
        ]
        self.lines = [line for series in self.series for line in lines_in(series)]

    def _by_label(self, keyed: Values) -> Values:
        labelled = {self.labels[key]: value for key, value in keyed.items()}
        return {label: labelled[label] for label in self.participants if label in labelled}

    def _series(self, given: Values, found: Values) -> Values:
        levels = [self._level(*pair) for pair in zip(given["levels"], found["levels"], strict=True)]
        if self.lacks_verdicts:
            add_verdicts([level["reference"] for level in levels], levels)
        return {
            **{name: self.text(given[name]) for name in ("compound", "name")},
            **{name: given[name] for name in ("unit", "basis", "criteria")},
            "levels": [level | {"verdict": tally_of_level(level).verdict} for level in levels],
            "lines": self._by_label(found["lines"]),
        }

    def _level(self, given: Values, found: Values) -> Values:
        rows = {
            key: row | {"replicates": given["results"][key]["replicates"]} for key, row in found["participants"].items()
        }
        exclusions = [one | {"participant": self.labels[one["participant"]]} for one in found["exclusions"]]
        return found | {
            "name": self.text(given["name"]),
            "reference": given["reference"],
            "participants": self._by_label(rows),
            "exclusions": sorted(exclusions, key=lambda one: one["participant"]),
        }

    def lines_of(self, participant_id: int) -> list[Line]:
        return [line for line in self.lines if line.participant == self.labels.get(str(participant_id))]

    @property
    def level_count(self) -> int:
        return sum(len(series["levels"]) for series in self.series)

    @property
    def tally(self) -> Tally:
        return Tally.of(self.lines)

    def by_participant(self) -> dict[str, Tally]:
        tallies = {label: Tally([]) for label in self.participants}
        for line in self.lines:
            tallies[line.participant].rows.append(line.row)
        return tallies

    def by_compound(self) -> dict[str, Tally]:
        compounds = dict.fromkeys(series["compound"] for series in self.series)
        return {name: Tally.of(line for line in self.lines if line.compound == name) for name in compounds}

    def summary(self) -> Values:
        """Return the worst verdict and the counts: of all results, of each participant and of each compound."""
        parts = {"participants": self.by_participant(), "compounds": self.by_compound()}
        return self.tally.as_data() | {
            part: {name: tally.as_data() for name, tally in tallies.items()} for part, tallies in parts.items()
        }


def tally_of_level(level: Values) -> Tally:
    return Tally(list(level["participants"].values()))


def lines_in(series: Values) -> list[Line]:
    return [
        Line(series["compound"], series["name"], series["unit"], level, label, row)
        for level in series["levels"]
        for label, row in level["participants"].items()
    ]
