"""Judging new checks as `record_checks` would, without storing them or taking a lock."""

from collections import defaultdict
from collections.abc import Sequence

from django.utils import timezone

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.analysers.selectors import require_writable
from apps.calibrations import requirements
from apps.calibrations.gases import flags
from apps.calibrations.models import Check
from apps.calibrations.services.checks import STEP, Entry, _build, with_registered_cylinders
from apps.calibrations.services.evaluation import Judge
from apps.metrology.checks.history import FROM_HISTORY
from apps.metrology.errors import InputError
from apps.metrology.methods import spec_of


def rehearse(actor: User, entries: Sequence[Entry]) -> list[Check | InputError]:
    """Return for each entry its unsaved check with the verdict, or why it would be refused.

    The entries must be new, and correct nothing. One that is refused does not bear on those after it.
    """
    entries = with_registered_cylinders(entries)
    indexes: dict[Analyser, list[int]] = defaultdict(list)
    for index, entry in enumerate(entries):
        indexes[entry.analyser].append(index)
    outcomes: dict[int, Check | InputError] = {}
    now = timezone.now()
    for analyser, own in indexes.items():
        stays, checks = list(analyser.installations.select_related("site")), {}
        for index in own:
            try:
                checks[index] = _build(actor, entries[index], analyser, stays, now + 20 * index * STEP)
            except InputError as error:
                outcomes[index] = error
        for site_id in {check.site_id for check in checks.values()}:
            actor.require_site(site_id) if site_id else require_writable(actor, analyser)
        if checks:
            since = min(check.performed_at for check in checks.values())
            outcomes |= _judge(Judge(analyser, since, stays), checks)
    flags.rehearse([outcome for outcome in outcomes.values() if isinstance(outcome, Check)])
    return [outcomes[index] for index in range(len(entries))]


def _judge(judge: Judge, new: dict[int, Check]) -> dict[int, Check | InputError]:
    """Walk through the new checks and the stored ones among them, since each may be the baseline of the next."""
    analyser, times = judge.analyser, [check.performed_at for check in new.values()]
    method = requirements.method_in_force(analyser)
    among = analyser.checks.filter(
        kind__in=FROM_HISTORY, state=Check.State.CURRENT, performed_at__range=(min(times), max(times))
    )
    indexes = {check.pk: index for index, check in new.items()}
    outcomes: dict[int, Check | InputError] = {}
    for check in sorted([*among.select_related("evaluation", "gas"), *new.values()], key=lambda check: check.position):
        if (index := indexes.get(check.pk)) is None:
            check.evaluation = judge.again(check) or check.evaluation
        else:
            try:
                judge.first(check, spec_of(method, check.kind).limits)
            except InputError as error:
                outcomes[index] = error
                continue
            outcomes[index] = check
        judge.passed(check)
    return outcomes
