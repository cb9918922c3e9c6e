"""Works a stored result out again, and tells where it rests on a figure that is no longer the study's. No writes."""

from collections.abc import Iterable
from copy import copy
from dataclasses import replace
from decimal import Decimal

from django.utils.translation import gettext as _

from apps.core.display import quantity
from apps.metrology.samplers.sources import DIGITS_OFFERED, OnFile, Sources, Taken
from apps.metrology.samplers.study import evaluate
from apps.samplers.models import OMITTED, SamplerResult, Study

# The clauses whose criterion is the study's limit on the expanded uncertainty.
_JUDGED_BY_LIMIT = ("6.3.3", "6.2.4")


def sources_of(results: Iterable[SamplerResult]) -> Sources:
    return Sources.of(OnFile(result.test, result.data, result.evaluation, result.is_current) for result in results)


def taken_by(result: SamplerResult, sources: Sources) -> list[Taken]:
    return sources.taken(result.data, result.procedure.own_blank)


def stale_copies(result: SamplerResult, sources: Sources) -> list[Taken]:
    """Return the figures that an older result uses as they were entered, although the study no longer has them."""
    if not result.is_older:
        return []
    return [figure for figure in taken_by(result, sources) if figure.differs or figure.withdrawn]


def reworked(study: Study, result: SamplerResult, sources: Sources) -> SamplerResult:
    """Return an unsaved copy that is judged by today's rules and sources, under the limit that it first had."""
    if result.verdict == OMITTED:
        return result
    terms = replace(study.terms, allowed_percent=Decimal(str(result.evaluation["sampler"]["allowed_percent"])))
    worked, again = evaluate(terms, result.procedure, result.data, sources), copy(result)
    again.verdict, again.evaluation = worked.verdict, worked.evaluation
    return again


def figure_names(figure: Taken) -> dict[str, str]:
    """Return the words for a message about a figure that a test takes from the study."""
    return {
        "label": _(figure.field.label),
        "entered": quantity(figure.entered, figure.field.unit),
        "value": quantity(figure.value, figure.field.unit, DIGITS_OFFERED),
    }


def outdated(study: Study, result: SamplerResult, sources: Sources) -> list[str]:
    """Say, a sentence for each, which figures of a current result are no longer the study's."""
    sentences = [
        (
            _("%(label)s of %(entered)s, from a result that was withdrawn.")
            if figure.withdrawn
            else _("%(label)s of %(entered)s, where the study has %(value)s.")
        )
        % figure_names(figure)
        for figure in stale_copies(result, sources)
    ]
    findings = result.evaluation.get("findings")
    if findings and findings[0]["clause"] in _JUDGED_BY_LIMIT and findings[0]["limit"] != study.high_range_percent:
        limits = {"then": quantity(findings[0]["limit"], "%"), "now": quantity(study.high_range_percent, "%")}
        sentences.append(_("A limit of %(then)s, where the study has %(now)s.") % limits)
    return sentences
