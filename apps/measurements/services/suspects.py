"""The calls on suspect data that release 0.1 offered. Their work is now done in `apps.faults`."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from django.db import transaction

from apps.accounts.models import User
from apps.analysers import changes
from apps.analysers.services import lock_with_neighbours
from apps.calibrations.models import NonConformity
from apps.faults.models import SuspectPeriod
from apps.faults.services import rulings
from apps.metrology.consequences.spans import Span


@transaction.atomic
def follow(nonconformities: Iterable[NonConformity]) -> None:
    """Work out again all that follows from these failed checks."""
    changes.changed(None, lock_with_neighbours({failure.analyser_id for failure in nonconformities}))


@dataclass(frozen=True)
class Ruling:
    decision: str
    reason: str
    zero_offset: float = 0
    span_error_percent: float = 0
    gradual: bool = True


def decide(
    manager: User | None, period: SuspectPeriod, ruling: Ruling, seen: tuple[datetime, datetime | None] | None = None
) -> SuspectPeriod:
    """Rule on a period, and on those of the failures in a row with it. `seen` is the period as it was shown."""
    shown = rulings.Seen(span=Span.of(*seen) if seen else None)
    rulings.decide(manager, period, rulings.Order(**vars(ruling)), shown, whole_fault=False)
    return period
