from collections.abc import Sequence

from django.db import transaction

from apps.accounts.models import User
from apps.analysers.selectors import require_writable
from apps.analysers.services import lock_by_id
from apps.calibrations.services.checks import Entry
from apps.calibrations.signals import check_refused
from apps.core.access import Role
from apps.core.errors import Conflict
from apps.metrology.errors import InputError


@transaction.atomic
def announce(actor: User, entries: Sequence[Entry], error: InputError) -> None:
    """A person sees a refusal. A station's may be all that tells of an analyser with no response."""
    if actor.role != Role.STATION or isinstance(error, Conflict):
        return
    for entry in entries:
        data = f"{entry.path}.data".lstrip(".")
        faults = {name[len(data) + 1 :]: text for name, text in error.errors.items() if name.startswith(data)}
        if faults:
            (analyser,) = lock_by_id([entry.analyser.pk])
            require_writable(actor, analyser)
            check_refused.send(None, actor=actor, analyser=analyser, entry=entry, error=InputError.of(faults))
