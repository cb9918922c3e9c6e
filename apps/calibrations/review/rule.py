"""The network's rule for routine passes. It runs in the background, so storing a check pays nothing for it."""

from datetime import timedelta

from django.db import transaction
from django.db.models import Exists, OuterRef, Q, QuerySet

from apps.calibrations.models import BY_RULE, Adjustment, Check, LogEntry, Review, Verdict
from apps.calibrations.review.services import locked, mark
from apps.core import jobs
from apps.core.models import Network
from apps.core.queues import HEAVY

BATCH = 200
NEAR = timedelta(days=1)


def routine() -> QuerySet[Check]:
    """Passes with no warning and no deviation, that correct nothing, never failed, and nobody has looked at."""
    loosened = Adjustment.objects.filter(
        Q(analyser=None) | Q(analyser=OuterRef("analyser")),
        Q(ended_at=None) | Q(ended_at__gt=OuterRef("performed_at")),
        is_deviation=True,
        standard=OuterRef("analyser__standard"),
        kind=OuterRef("kind"),
        set_at__lte=OuterRef("received_at"),
    )
    logged = LogEntry.objects.filter(
        Q(analyser=OuterRef("analyser")) | Q(analyser=None, site=OuterRef("site")),
        kind=LogEntry.Kind.DEVIATION,
        state=LogEntry.State.CURRENT,
        performed_at__gte=OuterRef("performed_at") - NEAR,
        performed_at__lte=OuterRef("performed_at") + NEAR,
    )
    waiting = Check.objects.filter(review=Review.UNREVIEWED, review_note="", state=Check.State.CURRENT)
    clean = waiting.filter(verdict=Verdict.PASS, supersedes=None, gas_flags=[], evaluation__warnings=[])
    return clean.filter(~Exists(loosened), ~Exists(logged), nonconformity=None)


@jobs.handler("review.routine", HEAVY)
def approve_routine() -> None:
    while Network.get().approve_routine and (ids := list(routine().values_list("pk", flat=True)[:BATCH])):
        with transaction.atomic():
            records = locked(Check.objects.filter(pk__in=ids))
            still = set(routine().filter(pk__in=ids).values_list("pk", flat=True))
            mark(None, "approved_by_rule", [one for one in records if one.pk in still], Review.APPROVED, BY_RULE)


def start_if_owed() -> None:
    if Network.get().approve_routine and routine().exists():
        with transaction.atomic():
            approve_routine.enqueue()
