"""Results that an earlier release passed, and that would show nothing by today's rules."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from functools import lru_cache

from django.utils.translation import gettext as _

from apps.certificates.approvals.models import Campaign, TypeTest
from apps.core.questions import listening
from apps.metrology.type_approval.evaluate import FORMULA_VERSION, PASSED, Evaluated, evaluate


def evaluate_again(result: TypeTest) -> Evaluated:
    """Evaluate a stored result's readings by today's rules, for the range that its campaign has now."""
    campaign = result.campaign
    with listening():  # Nobody is typing these values, so questions about them are dropped.
        unit = campaign.method.unit
        return evaluate(
            campaign.programme, result.procedure, campaign.exact_range, unit, result.data, result.conditions
        )


def objections(result: TypeTest) -> tuple[str, ...]:
    """Return why a result that an earlier release passed would show nothing today. For any other, return nothing."""
    if result.verdict != PASSED or result.evaluation["formula_version"] >= FORMULA_VERSION:
        return ()
    return _objections(result.pk, result.received_at)


# A sound result stays as its release stored it, so it comes up on every visit. It never changes, and is worked out
# once. The time of receipt tells it from another database's result with the same id.
@lru_cache(maxsize=4096)
def _objections(result_id: int, received_at: datetime) -> tuple[str, ...]:
    result = TypeTest.objects.select_related("campaign__model").get(pk=result_id)
    return tuple(evaluate_again(result).evaluation["shows_nothing"])


def among(results: Iterable[TypeTest]) -> list[tuple[TypeTest, tuple[str, ...]]]:
    """Return those of the results that today's rules object to, each with the objections."""
    return [(result, found) for result in results if (found := objections(result))]


def find() -> Iterator[tuple[TypeTest, str]]:
    """Yield each such result for the page of older records, with what judging it again would do."""
    stored = TypeTest.objects.filter(
        state=TypeTest.State.CURRENT, verdict=PASSED, evaluation__formula_version__lt=FORMULA_VERSION
    )
    for result, found in among(stored.select_related("campaign", "specimen", "partner").defer("data")):
        text = _("In campaign %(campaign)s it would show nothing. %(why)s")
        if result.campaign.state == Campaign.State.APPROVED:
            text = _("It would show nothing, and approval %(campaign)s would be suspended. %(why)s")
        yield result, text % {"campaign": result.campaign, "why": " ".join(found)}
