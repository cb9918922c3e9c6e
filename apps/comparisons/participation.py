"""What our own analysers' pages and files show of the comparisons that they took part in."""

from collections import Counter
from dataclasses import dataclass

from django.db.models import OuterRef, QuerySet, Subquery

from apps.comparisons import tables
from apps.comparisons.models import Comparison, Evaluation, Participant
from apps.comparisons.view_of import Line, ViewOf
from apps.core.display import Badge
from apps.core.tables import Table
from apps.metrology.inputs import Values


@dataclass(frozen=True)
class Participation:
    participant: Participant
    evaluation: Evaluation
    lines: list[Line]

    @property
    def comparison(self) -> Comparison:
        return self.participant.comparison

    @property
    def tally(self) -> Counter[str]:
        return Counter(line.row["state"] or "unjudged" for line in self.lines)

    @property
    def badge(self) -> Badge:
        return tables.outcome(self.tally)

    @property
    def table(self) -> Table:
        return tables.own_results(self.lines)

    def as_data(self) -> Values:
        rows = [
            {"level": one.place, "unit": one.unit, "reference": one.level["reference"], **one.row} for one in self.lines
        ]
        return {"code": self.comparison.code, "evaluation": self.evaluation.number, "results": rows}


def participations(participants: QuerySet[Participant], most: int | None = None) -> list[Participation]:
    """Those with results, by their newest evaluation; the latest comparison first."""
    newest = Evaluation.objects.filter(comparison=OuterRef("comparison")).reverse().values("pk")[:1]
    rows = participants.select_related("comparison", "record__nonconformity").annotate(newest=Subquery(newest))
    found = list(rows.order_by("-comparison__held_on", "-pk")[:most])
    evaluations = Evaluation.objects.in_bulk([one.newest for one in found if one.newest])
    return [
        Participation(one, evaluation, lines)
        for one in found
        if (evaluation := evaluations.get(one.newest)) and (lines := ViewOf(evaluation).lines_of(one.pk))
    ]
