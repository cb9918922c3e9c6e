"""What a user is asked before a doubtful value is stored, or a change that bears on results or on a failure."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from django.db.models import Max, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.calibrations.models import Verdict
from apps.comparisons import names
from apps.comparisons.models import Comparison, Compound, Level, Participant, Result
from apps.core.display import quantity
from apps.core.questions import ask
from apps.metrology.comparison import slips
from apps.metrology.comparison.schema import read_result
from apps.metrology.comparison.verdicts import GROSS_ERROR

MOST_ASKED = 10
YEARS_BACK = 10


def _highest_references(comparison_id: int) -> dict[int, Decimal]:
    """Return the highest reference value of each compound, by its id."""
    compounds = Compound.objects.filter(comparison=comparison_id).annotate(highest=Max("levels__value"))
    return {pk: Decimal(str(highest or 0)) for pk, highest in compounds.values_list("pk", "highest")}


def _slips_in(result: Result, highest: Decimal) -> Iterator[str]:
    level, given, unit = result.level, read_result(result.values), result.level.compound.unit
    parts = {"result": result, "reference": quantity(level.value, unit)}
    if (reading := slips.far_off_reading(given, Decimal(str(level.value)), highest)) is not None:
        text = _("%(result)s: %(value)s is far from the reference value of %(reference)s. Check its level and unit.")
        yield text % (parts | {"value": quantity(reading, unit)})
    if slips.has_huge_uncertainty(given, highest):
        text = _(
            "%(result)s: the uncertainty of %(value)s is more than half of the result. Check that it is not in %%."
        )
        yield text % (parts | {"value": quantity(result.expanded_uncertainty, unit)})


def about_results(comparison: Comparison, results: Sequence[Result]) -> None:
    highest = _highest_references(comparison.pk)
    doubts = [text for result in results for text in _slips_in(result, highest[result.level.compound_id])]
    for text in doubts[:MOST_ASKED]:
        ask("", text)
    if len(doubts) > MOST_ASKED:
        ask("", _("There are %d more such values.") % (len(doubts) - MOST_ASKED))


def about_failures(participants: QuerySet[Participant]) -> None:
    """Ask before the figures change that one of our analysers has failed on."""
    text = _(
        "%(participant)s failed this comparison. If it passes after this change, its fault becomes void. "
        "Only put mistakes right here: a repeated measurement is a new comparison, and another analyser is "
        "a participant of its own."
    )
    for participant in participants.filter(record__verdict=Verdict.ACTION).distinct():
        ask("", text % {"participant": participant})


def about_day(comparison: Comparison) -> None:
    stored = Comparison.objects.filter(pk=comparison.pk).first()
    if stored and stored.held_on == comparison.held_on:
        return
    if comparison.held_on.year < timezone.localdate().year - YEARS_BACK:
        ask("held_on", _("%s is more than ten years ago. Check the year.") % comparison.held_on)
    if stored and stored.participants.exclude(record=None).exists():
        text = _("The checks filed for our analysers move to %s, and with them any fault that they open or end.")
        ask("held_on", text % comparison.held_on)


def about_compound(compound: Compound, stored: Compound | None) -> None:
    if (compound.sigma_slope or 0) >= GROSS_ERROR and compound.sigma_slope != (stored and stored.sigma_slope):
        text = _("A rise of %s makes σ half of the concentration or more. For 5.7 %%, give 0.057.")
        ask("sigma_slope", text % quantity(compound.sigma_slope))
    if stored is None:
        return
    if stored.unit != compound.unit and stored.levels.exists():
        text = _("The reference values are not converted: what was given in %(old)s will stand as %(new)s.")
        ask("unit", text % {"old": stored.unit, "new": compound.unit})
    with_results = Participant.objects.filter(results__level__compound=stored, results__state=Result.State.CURRENT)
    if names.key(stored.name) != names.key(compound.name) and with_results.exists():
        text = _("The results that were handed in for %(old)s will stand as results for %(new)s.")
        ask("name", text % {"old": stored, "new": compound})
    if stored.criteria != compound.criteria:
        about_failures(with_results)


def about_levels(compound: Compound, levels: Sequence[Level]) -> None:
    highest = _highest_references(compound.comparison_id)[compound.pk]
    text = _("%(level)s: the standard uncertainty of %(value)s is more than half of the reference value.")
    for level in levels:
        if slips.is_huge(Decimal(str(level.standard_uncertainty)), Decimal(str(level.value)), highest):
            ask("", text % {"level": level, "value": quantity(level.standard_uncertainty, compound.unit)})


def about_analyser(participant: Participant, stored: Participant | None) -> None:
    """Ask before results go from one of our analysers to another, or to one that measures something else."""
    if stored and stored.analyser_id == participant.analyser_id:
        return
    if stored and stored.analyser and stored.record_id:
        text = _(
            "This says that the results of %(participant)s never were those of %(analyser)s. Its check is withdrawn, "
            "and any fault from it becomes void. If another analyser took part too, add that as a participant."
        )
        ask("analyser", text % {"participant": participant, "analyser": stored.analyser.code})
    compounds = [names.key(compound.name) for compound in participant.comparison.compounds.all()]
    if (analyser := participant.analyser) and compounds and names.key(analyser.method.pollutant) not in compounds:
        text = _("%(analyser)s measures %(pollutant)s, and this comparison has no compound of that name.")
        ask("analyser", text % {"analyser": analyser.code, "pollutant": analyser.method.pollutant})
