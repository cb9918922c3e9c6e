"""Reads what site budgets rest on, in the same few queries for one installation or many."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple
from uuid import UUID

from django.db.models import F, Q

from apps.analysers.models import Installation
from apps.calibrations import requirements
from apps.calibrations.models import GAS_ROLES, NAMES_GAS, Adjustment, Check
from apps.certificates.approvals.models import Decision
from apps.certificates.approvals.selectors import last_approvals
from apps.certificates.gases.models import Gas, GasCertificate
from apps.certificates.gases.selectors import by_id
from apps.metrology.intervals import Interval

# The kinds of check that a budget reads.
KINDS = frozenset({"calibration", "lack_of_fit"})


class Recorded(NamedTuple):
    """The little of a check that a budget needs."""

    pk: UUID
    kind: str
    performed_at: datetime
    results: dict[str, Any]
    gas_uncertainty_percent: float | None
    gas_ids: dict[str, int]  # by role


@dataclass(frozen=True)
class Records:
    installation: Installation
    since: datetime  # from when a check counts as one of this installation
    checks: list[Recorded]  # the analyser's current ones of these kinds or with gases, oldest first
    calibration_interval: Interval | None
    gases: dict[int, Gas]
    approval: Decision | None  # of its model

    def certificates(self, check: Recorded) -> dict[str, GasCertificate | None]:
        """By role, for the gases that it names."""
        day = check.performed_at.astimezone(self.installation.site.zone).date()
        return {role: self.gases[pk].certificate_on(day) for role, pk in check.gas_ids.items()}

    def of_kind(self, kind: str, until: datetime | None) -> list[Recorded]:
        return [one for one in self.checks if one.kind == kind and (until is None or one.performed_at < until)]


def load(installations: Sequence[Installation]) -> list[Records]:
    """Fresh from the database, in the order given."""
    ids = {one.analyser_id for one in installations}
    stays, checks = defaultdict(list), defaultdict(list)
    for stay in Installation.objects.filter(analyser__in=ids).select_related("site", "analyser__model"):
        stays[stay.analyser_id].append(stay)
    current = Check.objects.filter(Q(kind__in=KINDS) | NAMES_GAS, analyser__in=ids, state=Check.State.CURRENT)
    for analyser, pk, kind, at, results, data, *named in current.values_list(
        "analyser", "pk", "kind", "performed_at", "evaluation__results", "data", *GAS_ROLES
    ):
        gas_ids = {role: gas for role, gas in zip(GAS_ROLES, named, strict=True) if gas}
        checks[analyser].append(Recorded(pk, kind, at, results, data.get("gas_uncertainty_percent"), gas_ids))
    gases = by_id(pk for own in checks.values() for check in own for pk in check.gas_ids.values())
    own = Adjustment.objects.filter(Q(analyser=None) | Q(analyser__in=ids), kind="calibration", ended_at=None)
    adjustments = list(own.filter(criterion="").order_by(F("analyser").asc(nulls_first=True), "pk"))
    fresh = {stay.pk: stay for group in stays.values() for stay in group}
    approvals = last_approvals([stay.analyser.model_id for stay in fresh.values()])
    return [
        Records(
            fresh[one.pk],
            requirements.checks_count_from(fresh[one.pk], stays[one.analyser_id]),
            checks[one.analyser_id],
            _interval(fresh[one.pk], adjustments),
            gases,
            approvals.get(fresh[one.pk].analyser.model_id),
        )
        for one in installations
    ]


def _interval(installation: Installation, adjustments: list[Adjustment]) -> Interval | None:
    analyser = installation.analyser
    own = [one for one in adjustments if one.standard == analyser.standard and one.analyser_id in (None, analyser.pk)]
    return requirements.adjusted(analyser.method, own).checks["calibration"].interval
