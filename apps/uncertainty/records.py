"""Reads what site budgets rest on, in the same few queries for one installation or many."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, NamedTuple, TypeVar
from uuid import UUID

from django.db.models import F, Q

from apps.analysers.models import Installation
from apps.calibrations import requirements
from apps.calibrations.models import GAS_ROLES, IS_EVIDENCE, NAMES_GAS, Adjustment, Check, Verdict
from apps.certificates.approvals.models import Decision
from apps.certificates.approvals.selectors import last_approvals
from apps.certificates.gases.models import Gas, GasCertificate
from apps.certificates.gases.selectors import by_id
from apps.faults.models import Stretch
from apps.metrology.intervals import Interval
from apps.sites.models import SiteConditions
from apps.uncertainty.models import year_ends

# The kinds of check that a budget reads.
KINDS = frozenset({"calibration", "lack_of_fit"})
FAR_FUTURE = datetime.max.replace(tzinfo=UTC)
Row = TypeVar("Row")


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
    checks: list[Recorded]  # the analyser's checks of these kinds or with gases that count, oldest first
    adjustments: list[Adjustment]  # of its calibration interval, ended ones too
    gases: dict[int, Gas]
    approval: Decision | None  # of its model
    conditions: list[SiteConditions]  # the site's current entries
    failed_at: list[datetime]  # when each check of this installation failed
    stretches: list[Stretch]  # its data under a fault that is open, or that nobody has ruled on
    # Whether to take the inputs as release 0.1 did, to tell whether one of its budgets still stands.
    first_rules: bool = False

    def calibration_interval(self, until: datetime | None) -> Interval | None:
        """Return the interval in force at that time, or now."""
        at = until or FAR_FUTURE
        in_force = [own for own in self.adjustments if own.set_at < at <= (own.ended_at or FAR_FUTURE)]
        return requirements.adjusted(self.installation.analyser.method, in_force).checks["calibration"].interval

    def until(self, year: int | None) -> datetime | None:
        """Return the end of the time that a budget speaks of: that of the installation or the year, if either ends."""
        ends = [self.installation.removed_at, year_ends(self.installation, year)[1] if year else None]
        return min((end for end in ends if end), default=None)

    def failed_count(self, year: int) -> int:
        start, end = year_ends(self.installation, year)
        return sum(start <= at < end for at in self.failed_at)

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
    current = Check.objects.filter(Q(kind__in=KINDS) | NAMES_GAS, IS_EVIDENCE, analyser__in=ids)
    for analyser, pk, kind, at, results, data, *named in current.values_list(
        "analyser", "pk", "kind", "performed_at", "evaluation__results", "data", *GAS_ROLES
    ):
        gas_ids = {role: gas for role, gas in zip(GAS_ROLES, named, strict=True) if gas}
        checks[analyser].append(Recorded(pk, kind, at, results, data.get("gas_uncertainty_percent"), gas_ids))
    gases = by_id(pk for own in checks.values() for check in own for pk in check.gas_ids.values())
    own = Adjustment.objects.filter(Q(analyser=None) | Q(analyser__in=ids), kind="calibration")
    adjustments = list(own.filter(criterion="").order_by(F("analyser").asc(nulls_first=True), "pk"))
    fresh = {stay.pk: stay for group in stays.values() for stay in group}
    approvals = last_approvals([stay.analyser.model_id for stay in fresh.values()])
    sites = {stay.site_id for stay in fresh.values()}
    conditions = _grouped(
        SiteConditions.objects.filter(site__in=sites, ended_at=None).select_related("site"), "site_id"
    )
    failed = Check.objects.filter(installation__in=installations, state=Check.State.CURRENT, verdict=Verdict.ACTION)
    failures = _grouped(failed.only("installation", "performed_at"), "installation_id")
    unsettled = Stretch.objects.filter(Q(ruling=None) | Q(fault__state="open"), installation__in=installations)
    stretches = _grouped(unsettled.select_related("fault__analyser", "fault__site"), "installation_id")
    return [
        Records(
            stay,
            requirements.checks_count_from(stay, stays[stay.analyser_id]),
            checks[stay.analyser_id],
            [own for own in adjustments if _applies(own, stay)],
            gases,
            approvals.get(stay.analyser.model_id),
            conditions[stay.site_id],
            [check.performed_at for check in failures[stay.pk]],
            stretches[stay.pk],
        )
        for stay in (fresh[installation.pk] for installation in installations)
    ]


def _grouped(rows: Iterable[Row], key: str) -> dict[int, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[getattr(row, key)].append(row)
    return groups


def _applies(adjustment: Adjustment, stay: Installation) -> bool:
    return adjustment.standard == stay.analyser.standard and adjustment.analyser_id in (None, stay.analyser_id)
