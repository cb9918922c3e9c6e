from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

from django.apps import AppConfig
from django.db.models import QuerySet
from django.db.models.signals import post_migrate
from django.dispatch import receiver
from django.utils.translation import ngettext

from apps.accounts.models import User
from apps.analysers.changes import facts_changed
from apps.analysers.effects import back_dated
from apps.analysers.models import Analyser
from apps.analysers.signals import installations_changed, records_in_time_asked
from apps.core.registry import KEEPERS
from apps.core.removal import Rows
from apps.core.trail import verify
from apps.faults import upgrade, verifying
from apps.faults.models import Fault, Reach
from apps.faults.refresh import refresh
from apps.faults.services import placing
from apps.metrology.consequences.spans import Span

verify.FURTHER_CHECKS.append(verifying.problems)


@receiver(facts_changed)
def draw_consequences(analyser: Analyser, actor: User | None, since: datetime | None, **kwargs: Any) -> None:
    refresh(actor, analyser, since)


@receiver(installations_changed)
def place_rulings(analyser: Analyser, actor: User | None, **kwargs: Any) -> None:
    placing.follow_installations(actor, analyser)


@receiver(records_in_time_asked)
def rulings_in_time(analyser: Analyser, spans: Sequence[Span], **kwargs: Any) -> list[tuple[int, str]]:
    # A ruling without an end reaches into the future too, but has decided nothing there yet.
    past = back_dated(spans)
    ruled = analyser.stretches.exclude(ruling=None) if past else ()
    count = len({stretch.ruling_id for stretch in ruled if any(stretch.span.overlaps(span) for span in past)})
    return [(45, ngettext("%d ruling on data", "%d rulings on data", count) % count)] if count else []


@receiver(post_migrate)
def derive_after_upgrade(app_config: AppConfig, **kwargs: Any) -> None:
    if app_config.label == "faults":
        upgrade.derive_missing()


def _faults_of_these_alone(going: Rows) -> Iterator[QuerySet[Fault]]:
    """A fault of a site or a shared part lets an analyser go, unless it would then bear on none."""
    if leaving := going.get(Analyser):
        others = Reach.objects.exclude(analyser__in=leaving).values("fault")
        yield Fault.objects.filter(pk__in=Reach.objects.filter(analyser__in=leaving).values("fault")).exclude(
            pk__in=others
        )


KEEPERS.append(_faults_of_these_alone)
