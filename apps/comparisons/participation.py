"""What our own analysers' pages and files show of the comparisons that they took part in."""

from dataclasses import dataclass

from django.db.models import OuterRef, QuerySet, Subquery
from django.utils.translation import gettext as _

from apps.calibrations.models import Verdict
from apps.comparisons import selectors, summaries, tables
from apps.comparisons.models import Comparison, Evaluation, Participant
from apps.comparisons.view_of import Line, Tally, ViewOf
from apps.core.display import Badge
from apps.core.tables import Table
from apps.metrology.comparison.scores import ACTION
from apps.metrology.comparison.verdicts import CAUSES, UNASSESSED
from apps.metrology.inputs import Values
from apps.metrology.methods.derived import rests_on_en_alone


@dataclass(frozen=True)
class Participation:
    participant: Participant
    evaluation: Evaluation
    lines: list[Line]
    is_behind: bool  # whether inputs have changed since the evaluation

    @property
    def comparison(self) -> Comparison:
        return self.participant.comparison

    @property
    def tally(self) -> Tally:
        return Tally.of(self.lines)

    @property
    def badge(self) -> Badge:
        return summaries.BADGES[self.tally.verdict]

    @property
    def is_filed_otherwise(self) -> bool:
        """Tell whether the analyser's records, from release 0.1, hold a better outcome than today's rules give."""
        record, verdict = self.participant.record, self.tally.verdict
        if record is None:
            return verdict == ACTION
        return rests_on_en_alone(record.data) and record.verdict != Verdict.ACTION and verdict in (ACTION, UNASSESSED)

    @property
    def table(self) -> Table:
        return tables.own_results(self.lines)

    @property
    def causes(self) -> list[str]:
        """Say why its results that are not OK are not, with the levels that each reason holds for."""
        places: dict[str, list[str]] = {}
        for line in self.lines:
            if line.row["cause"]:
                places.setdefault(line.row["cause"], []).append(line.place)
        return [f"{', '.join(levels)}: {_(CAUSES[cause])}" for cause, levels in places.items()]

    def as_data(self) -> Values:
        rows = [
            {"level": one.place, "unit": one.unit, "reference": one.level["reference"], **one.row} for one in self.lines
        ]
        about = {"code": self.comparison.code, "evaluation": self.evaluation.number}
        return about | {"verdict": self.tally.verdict, "results": rows}


def participations(participants: QuerySet[Participant], most: int | None = None) -> list[Participation]:
    """Those with results, by their newest evaluation; the latest comparison first."""
    newest = Evaluation.objects.filter(comparison=OuterRef("comparison")).reverse().values("pk")[:1]
    rows = participants.select_related("comparison", "record__nonconformity").annotate(newest=Subquery(newest))
    found = list(rows.order_by("-comparison__held_on", "-pk")[:most])
    evaluations = Evaluation.objects.in_bulk([one.newest for one in found if one.newest])
    behind = selectors.behind({participant.comparison_id for participant in found})
    return [
        Participation(one, evaluation, lines, one.comparison_id in behind)
        for one in found
        if (evaluation := evaluations.get(one.newest)) and (lines := ViewOf(evaluation).lines_of(one.pk))
    ]
