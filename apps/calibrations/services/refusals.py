from collections import defaultdict
from collections.abc import Sequence

from django.db import transaction

from apps.accounts.models import User
from apps.analysers.selectors import require_writable
from apps.analysers.services import lock_by_id
from apps.calibrations.services.checks import Entry, record_checks
from apps.calibrations.signals import check_refused
from apps.core.access import Role
from apps.core.errors import Conflict
from apps.metrology.errors import InputError


def announce(actor: User, entries: Sequence[Entry], error: InputError) -> None:
    """A person sees a refusal. A station's may be all that tells of an analyser with no response."""
    if actor.role != Role.STATION:
        return
    # A list is refused at its first fault, so each analyser's checks of a kind are tried by themselves.
    parts = defaultdict(list)
    for entry in entries:
        parts[entry.analyser.pk, entry.kind].append(entry)
    for part in parts.values():
        if refusal := error if len(parts) == 1 else _refusal(actor, part):
            _announce(actor, part, refusal)


@transaction.atomic
def _refusal(actor: User, entries: Sequence[Entry]) -> InputError | None:
    try:
        record_checks(actor, entries)
    except InputError as error:
        return error
    finally:
        transaction.set_rollback(True)
    return None


@transaction.atomic
def _announce(actor: User, entries: Sequence[Entry], error: InputError) -> None:
    for entry in () if isinstance(error, Conflict) else entries:
        data = f"{entry.path}.data".lstrip(".")
        faults = {name[len(data) + 1 :]: text for name, text in error.errors.items() if name.startswith(data)}
        if faults:
            (analyser,) = lock_by_id([entry.analyser.pk])
            require_writable(actor, analyser)
            check_refused.send(None, actor=actor, analyser=analyser, entry=entry, error=InputError.of(faults))
