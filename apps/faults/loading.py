"""Reading an analyser's facts and decisions into the plain types that `derive` takes."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from django.db.models import Q, QuerySet

from apps.analysers.models import Analyser, Installation
from apps.analysers.selectors import outages_of
from apps.calibrations.models import IS_EVIDENCE, Check, LogEntry, Verdict
from apps.calibrations.requirements import method_in_force
from apps.core.codes import former_codes
from apps.faults.models import Ruling
from apps.metrology.consequences.facts import (
    CheckFact,
    Checkpoint,
    Decisions,
    EntryFact,
    Facts,
    InstallationFact,
    RulingFact,
    failure_key,
)
from apps.metrology.consequences.spans import Span
from apps.metrology.methods.spec import CHANNEL

_CHECK_COLUMNS = (
    *("pk", "kind", "performed_at", "first_received_at", "analyser", "installation", "bears_on", "data"),
    *("evaluation__results", "moves_due_date", "rules", "verdict", "evaluation__findings"),
    *("nonconformity", "nonconformity__remedy_kind", "nonconformity__fault", "nonconformity__closure__closed_at"),
)


@dataclass(frozen=True)
class Loaded:
    facts: Facts
    decisions: Decisions
    # By the key of a failure, the stored fault that it has belonged to so far.
    fault_ids: dict[str, int]
    # By the key of a malfunction, its current entries.
    malfunctions: dict[str, list[LogEntry]]


def load(analyser: Analyser, since: Checkpoint | None = None) -> Loaded:
    """Read everything or, with a checkpoint, only the checks that it names and those made after it."""
    installations = _installations(analyser)
    other_channels = frozenset(
        Analyser.objects.filter(instrument=analyser.instrument_id).exclude(pk=analyser.pk).values_list("pk", flat=True)
    )
    closures: dict[str, datetime] = {}
    fault_ids: dict[str, int] = {}

    checks = []
    related = {analyser.pk, *other_channels, *(installation.analyser for installation in installations)}
    for check, fault_id, closed_at in _checks(analyser, related, since):
        checks.append(check)
        if check.failure and fault_id:
            fault_ids[failure_key(check.failure)] = fault_id
        if check.failure and closed_at:
            closures[failure_key(check.failure)] = closed_at

    entries, malfunctions = [], dict[str, list[LogEntry]]()
    sites = {installation.site for installation in installations}
    # An entry that was corrected passes its closure on to the correction, which has the same key.
    for entry in _entries({analyser.pk, *other_channels}, sites):
        fact = EntryFact(entry.kind, entry.performed_at, entry.analyser_id, entry.site_id, entry.rules)
        if hasattr(entry, "closure"):
            closures[fact.key] = entry.closure.closed_at
        if entry.is_current:
            entries.append(fact)
            malfunctions.setdefault(fact.key, []).append(entry)
            fault_ids |= {fact.key: entry.fault_id} if entry.fault_id else {}

    facts = Facts(
        analyser=analyser.pk,
        code=analyser.code,
        instrument=analyser.instrument_id,
        method=method_in_force(analyser),
        zone=analyser.zone,
        installations=installations,
        checks=checks,
        entries=entries,
        outages=[Span.of(*times) for times in outages_of(analyser).values_list("started_at", "ended_at")],
        other_channels=other_channels,
        site_has_manifold=bool(analyser.site and analyser.site.has_manifold),
    )
    has_failures = any(check.failed for check in checks) or bool(malfunctions)
    # A ruling rests while its installation is withdrawn and no other holds its data.
    placed = analyser.rulings.filter(installation__withdrawn_at=None)
    rulings = [_ruling_fact(ruling) for ruling in placed] if has_failures else []
    return Loaded(facts, Decisions(rulings, closures), fault_ids, malfunctions)


def _installations(analyser: Analyser) -> list[InstallationFact]:
    # All at the sites where it has been: its lines and manifolds never leave their site.
    sites = Installation.objects.filter(analyser=analyser).values("site")
    rows = Installation.objects.filter(site__in=sites).order_by()
    columns = ("pk", "analyser", "site", "installed_at", "removed_at", "point", "manifold")
    return [
        InstallationFact(pk, owner, site, Span.of(start, end), line, manifold)
        for pk, owner, site, start, end, line, manifold in rows.values_list(*columns)
    ]


def _checks(
    analyser: Analyser, related: set[int], since: Checkpoint | None
) -> Iterator[tuple[CheckFact, int | None, datetime | None]]:
    """Yield each check with, if it failed, its stored fault and the time at which a manager closed it."""
    wanted = Q(analyser__in=related)
    if since:
        wanted = (wanted & Q(performed_at__gt=since.at)) | Q(pk__in=since.checks)
    # A check that shows nothing has no consequences: it is as if it had not been made.
    rows = Check.objects.filter(wanted, Q(analyser=analyser) | ~Q(bears_on=CHANNEL), IS_EVIDENCE)
    for row in rows.order_by().values_list(*_CHECK_COLUMNS):
        *identity, data, results, moves_due_date, rules, verdict, findings, number, remedy_kind, fault, closed_at = row
        failed = verdict == Verdict.ACTION
        if failed and number is None:
            raise LookupError(f"The failed check {identity[0]} has no non-conformity.")
        if "also_judged" in results:  # It names the analysers on its manifold by the codes that they had then.
            former = former_codes(Analyser)
            results["also_judged"] = [former.get(code, code) for code in results["also_judged"]]
        check = CheckFact(
            *identity,
            failure=number if failed else None,
            remedy_kind=remedy_kind if failed else "",
            tripped=frozenset(finding["key"] for finding in findings if finding["tripped"]),
            data=data,
            results=results,
            moves_due_date=moves_due_date,
            rules=rules,
        )  # type: ignore[misc]
        yield check, fault, closed_at


def _entries(channels: set[int], sites: set[int]) -> QuerySet[LogEntry]:
    entries = LogEntry.objects.filter(Q(analyser__in=channels) | Q(site__in=sites), kind__in=LogEntry.WITH_CONSEQUENCES)
    return entries.exclude(state=LogEntry.State.WITHDRAWN).select_related("closure").order_by()


def _ruling_fact(ruling: Ruling) -> RulingFact:
    return RulingFact(
        id=ruling.pk,
        installation=ruling.installation_id or 0,
        decision=ruling.decision,
        span=ruling.span,
        causes=frozenset(ruling.causes),
        failed_at=ruling.failed_at,
        bears_on=ruling.bears_on,
        remedy_kind=ruling.remedy_kind,
        follows_checks=ruling.follow_checks,
        replaces=frozenset(ruling.replaces),
        rules=ruling.rules,
    )
