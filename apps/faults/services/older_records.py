"""Records from before an upgrade that today's rules would treat otherwise. They change only if a manager says so."""

from collections.abc import Iterator, Sequence
from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers import changes
from apps.analysers.models import Analyser, Installation
from apps.analysers.services import lock, lock_with_neighbours
from apps.calibrations.models import Check, LogEntry, Verdict
from apps.certificates.gases.models import Gas
from apps.certificates.gases.services import lock_gases
from apps.core import audit
from apps.core.registry import OlderRecords
from apps.metrology.consequences.facts import CURRENT_RULES
from apps.metrology.errors import InputError
from apps.metrology.methods.common import MANIFOLD_KINDS


@transaction.atomic
def apply_to_chosen(manager: User, chosen: Sequence[tuple[OlderRecords, list[Any]]], reason: str) -> None:
    """Apply today's rules to the records that were chosen of each sort, to all or to none."""
    if len(chosen) > 1:
        # Each sort takes its own locks in order, but those of the second would come after those of the first.
        lock_gases(Gas.objects.values_list("pk", flat=True))
        lock(Analyser.objects.all())
    for sort, records in chosen:
        sort.apply(manager, records, reason)


def malfunctions() -> Iterator[tuple[LogEntry, str]]:
    """Yield the malfunctions that would put data in doubt."""
    entries = LogEntry.objects.filter(kind=LogEntry.Kind.MALFUNCTION, state=LogEntry.State.CURRENT)
    for entry in entries.filter(rules__lt=CURRENT_RULES).select_related("analyser", "site"):
        yield entry, _("The data between the passed zero and span checks around it would be in doubt.")


def manifold_failures() -> Iterator[tuple[Check, str]]:
    """Yield the failed manifold tests that would bear on every analyser on the manifold."""
    failed = Check.objects.filter(nonconformity__isnull=False, verdict=Verdict.ACTION, state=Check.State.CURRENT)
    on_manifold = failed.filter(kind__in=MANIFOLD_KINDS, installation__manifold__isnull=False)
    for check in on_manifold.filter(rules__lt=CURRENT_RULES).select_related("analyser", "site"):
        yield check, _("Its failure would bear on every analyser on the manifold.")


@transaction.atomic
def apply_current_rules(manager: User, records: Sequence[Check | LogEntry], reason: str) -> None:
    if not reason.strip():
        raise InputError("reason", _("Say why."))
    at_sites = Installation.objects.filter(site__in=[record.site_id for record in records if record.site_id])
    own = [record.analyser_id for record in records if record.analyser_id]
    locked = lock_with_neighbours(own, list(at_sites.values_list("analyser", flat=True)))
    for record in records:
        reach = {"bears_on": record.spec.bears_on} if isinstance(record, Check) else {}
        audit.change(manager, f"{record._meta.model_name}.rules_applied", record, reason, rules=CURRENT_RULES, **reach)
    changes.changed(manager, locked)
