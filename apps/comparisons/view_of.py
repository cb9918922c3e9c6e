"""An evaluation as pages and reports read it: with the participants' names, or with their codes alone."""

from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass
from decimal import Decimal

from apps.comparisons.models import Comparison, Evaluation
from apps.comparisons.names import Concealer
from apps.metrology.inputs import Values
from apps.metrology.numbers import round_half_away

EN_LIMITS = (1, 1.5)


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
        self.series = [
            self._series(*pair) for pair in zip(evaluation.inputs["series"], evaluation.results, strict=True)
        ]
        self.lines = [line for series in self.series for line in lines_in(series)]

    def _by_label(self, keyed: Values) -> Values:
        labelled = {self.labels[key]: value for key, value in keyed.items()}
        return {label: labelled[label] for label in self.participants if label in labelled}

    def _series(self, given: Values, found: Values) -> Values:
        return {
            **{name: self.text(given[name]) for name in ("compound", "name")},
            **{name: given[name] for name in ("unit", "basis", "criteria")},
            "levels": [self._level(*pair) for pair in zip(given["levels"], found["levels"], strict=True)],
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

    def tallies(self) -> dict[str, Counter[str]]:
        """By participant, how many results have each En state, or are "unjudged" or "missing"."""
        levels = sum(len(series["levels"]) for series in self.series)
        found = {label: Counter(missing=levels) for label in self.participants}
        for line in self.lines:
            found[line.participant].update({line.row["state"] or "unjudged": 1, "missing": -1})
        return found


def lines_in(series: Values) -> list[Line]:
    return [
        Line(series["compound"], series["name"], series["unit"], level, label, row)
        for level in series["levels"]
        for label, row in level["participants"].items()
    ]
