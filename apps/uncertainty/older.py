"""Site budgets of release 0.1, which asked for no evidence. Each stands until one of its own inputs changes."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from django.db.models import Exists, OuterRef
from django.utils.translation import gettext as _

from apps.certificates.approvals.selectors import is_suspended
from apps.uncertainty import gaps, presentation, renamed
from apps.uncertainty.evaluation import evaluate_all
from apps.uncertainty.models import Budget, OlderBudget, Review, SignOff
from apps.uncertainty.records import Records, load

# All but its notes, whose wording may differ between releases.
_SUBSTANCE = ("year", "period_start", "period_end", "inputs", "sources", "missing", "outside", "certificate_ids")
_TARGET = ("set", "chosen", "period", "in_force", "level", "objective_percent")


def _targets(budget: Budget) -> list[Any]:
    return [[result[name] for name in _TARGET] for result in budget.results]


def standing(stored: Budget | None, records: Records) -> Budget | None:
    """Return the stored budget if it is an older one, and nothing that it rested on has changed."""
    if stored is None or not hasattr(stored, "older"):
        return None
    (again,) = evaluate_all([replace(records, first_rules=True)], stored.review_year)
    is_same = _targets(again) == _targets(stored) and renamed.have_same(_SUBSTANCE, again, stored)
    return stored if is_same and not _has_bad_news(stored, records) else None


def _has_bad_news(stored: Budget, records: Records) -> bool:
    """Say whether something has failed, or been recalled or suspended, since the budget was last worked out."""
    year, review = stored.review_year, Review.objects.filter(budget=stored).first()
    seen_at = review.built_at if review else stored.made_at
    if review and review.failed_count != records.failed_count(review.year):
        return True
    if any((certificate.ended_at or seen_at) > seen_at for certificate in stored.changed_certificates):
        return True
    approval = records.approval
    if approval and is_suspended(approval, records.until(year)) and not is_suspended(approval, seen_at):
        return True
    return any(fault.opened_at > seen_at for fault in gaps.unsettled_faults(records, year))


def difference(stored: Budget) -> str:
    """Say what today's rules make of an older budget, or return "" if its figure and verdict stay."""
    if stored.installation is None:
        return ""
    (today,) = evaluate_all(load([stored.installation]), stored.review_year)
    before, after = presentation.summary(stored), presentation.summary(today)
    if before == after:
        return ""
    text = _("Under today's rules, “%(before)s” becomes “%(after)s”.") % {"before": before, "after": after}
    return f"{text} {presentation.missing_text(today)}".strip()


def find() -> Iterator[tuple[Budget, str]]:
    """Yield the older budgets that today's rules treat otherwise, as far as the background job has compared them."""
    marks = OlderBudget.objects.filter(difference__gt="").select_related("budget__analyser", "budget__site")
    signed = Exists(SignOff.objects.filter(budget=OuterRef("budget")))
    for mark in (
        marks.annotate(is_signed=signed).order_by("pk").defer("budget__inputs", "budget__sources", "budget__results")
    ):
        budget = mark.budget
        what = _("Review of %d") % budget.review_year if budget.review_year else _("Running budget")
        lapse = _("It would have to be signed off again.") if mark.is_signed else ""
        yield budget, f"{what}, {budget.analyser}, {budget.site}. {mark.difference} {lapse}".strip()
