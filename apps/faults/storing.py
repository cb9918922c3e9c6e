"""Writing the difference between derived faults and the stored ones."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from django.db.models import Model, Q, QuerySet
from django.utils import timezone

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.calibrations.models import Check, LogEntry, NonConformity, Verdict
from apps.core import audit
from apps.faults import rows
from apps.faults.loading import Loaded
from apps.faults.models import Fault, Reach, Stretch, SuspectPeriod
from apps.metrology.consequences import results
from apps.metrology.consequences.facts import CORRECT, KEEP, CheckFact, Checkpoint
from apps.metrology.consequences.spans import Span, without

Columns = dict[str, Any]
_BATCH = 500


@dataclass
class Difference:
    """This holds what a refresh has changed, so that the alerts and the hourly values can follow."""

    # By the key of its first cause, the stored row of each derived fault.
    faults: dict[str, Fault] = field(default_factory=dict)
    gone: list[Fault] = field(default_factory=list)  # void now, merged, or no longer bearing on the analyser
    new: set[int] = field(default_factory=set)
    reopened: set[int] = field(default_factory=set)
    ended: set[int] = field(default_factory=set)
    has_changes: bool = False  # in a fault, its failures or its data
    has_voided: bool = False
    treated_differently: list[Span] = field(default_factory=list)
    corrections_changed: bool = False


def _differing(row: Model, wanted: Columns) -> Columns:
    return {name: value for name, value in wanted.items() if getattr(row, name) != value}


def _update_alike(table: QuerySet[Any], changes: Sequence[tuple[Model, Columns]]) -> None:
    """Make each change, in one statement for all rows that change in the same way."""
    alike: dict[tuple[tuple[str, Any], ...], list[int]] = {}
    for row, columns in changes:
        alike.setdefault(tuple(columns.items()), []).append(row.pk)
    for columns_items, ids in alike.items():
        for start in range(0, len(ids), _BATCH):
            table.filter(pk__in=ids[start : start + _BATCH]).update(**dict(columns_items))


class FaultStore:
    """Stores one analyser's faults. With a checkpoint, those that were over by then are left alone."""

    def __init__(self, actor: User | None, analyser: Analyser, loaded: Loaded, start: Checkpoint | None) -> None:
        self.actor, self.analyser, self.loaded, self.start = actor, analyser, loaded, start
        self.difference = Difference()

    def store(self, consequences: results.Consequences) -> Difference:
        outcomes = consequences.outcomes
        reaches = Reach.objects.filter(analyser=self.analyser)
        if self.start:
            named = Q(fault__in=set(self.loaded.fault_ids.values()))
            reaches = reaches.filter(Q(ended_at=None) | Q(ended_at__gte=self.start.at) | named)
        self.reaches = {reach.fault_id: reach for reach in reaches}
        wanted = {self.loaded.fault_ids.get(cause.key, 0) for outcome in outcomes for cause in outcome.fault.causes}
        wanted |= {pk for pk, reach in self.reaches.items() if self._was_going_on(reach)}
        # Two analysers may refresh a fault that they share at the same time, each under its own lock alone.
        locked = Fault.objects.filter(pk__in=wanted).select_for_update(no_key=True).order_by("pk")
        unclaimed = {fault.pk: fault for fault in locked}
        in_scope = set(unclaimed)

        # When a fault splits, the part that is still open keeps its number, and with that its alert. Faults that do
        # not reach this analyser claim their numbers too, so that all who share a line or manifold number alike.
        numbered = []
        for outcome in sorted(outcomes, key=lambda outcome: outcome.fault.state != results.OPEN):
            earlier = (self.loaded.fault_ids.get(cause.key, 0) for cause in outcome.fault.causes)
            stored = next((unclaimed.pop(pk) for pk in earlier if pk in unclaimed), None)
            if rows.reaches(self.loaded.facts, outcome):
                stored = self.difference.faults[outcome.fault.causes[0].key] = self._store_fault(stored, outcome.fault)
                numbered.append((stored.pk, outcome))
            elif stored and stored.pk in self.reaches:
                self.reaches[stored.pk].delete()
                self.difference.gone.append(stored)

        self._store_failures(numbered)
        self._store_periods(numbered)
        self._store_stretches(numbered, in_scope)
        for fault in unclaimed.values():
            self._let_go(fault, numbered)
        return self.difference

    def _was_going_on(self, reach: Reach) -> bool:
        return self.start is None or reach.ended_at is None or reach.ended_at >= self.start.at

    def _store_fault(self, stored: Fault | None, fault: results.Fault) -> Fault:
        columns, ended_at = rows.fault_columns(self.loaded.facts, self.loaded.malfunctions, fault), fault.span.ended_at
        if stored is None:
            stored = Fault.objects.create(**columns)
            self.difference.new.add(stored.pk)
            self.difference.has_changes = True
        else:
            if rows.ends_for_each_channel(fault):
                columns |= self._ending_for_all(stored, ended_at)
            if columns["state"] == Fault.State.OPEN and not stored.is_open:
                self.difference.reopened.add(stored.pk)
            elif columns["state"] != Fault.State.OPEN and stored.is_open:
                self.difference.ended.add(stored.pk)
            self._change(stored, columns)
        if (reach := self.reaches.get(stored.pk)) is None:
            Reach.objects.update_or_create(fault=stored, analyser=self.analyser, defaults={"ended_at": ended_at})
        else:
            self._change(reach, {"ended_at": ended_at})
        return stored

    def _ending_for_all(self, stored: Fault, ended_at: datetime | None) -> Columns:
        """A malfunction of a site or an instrument lasts until each of its channels has passed a check."""
        others = list(stored.reaches.exclude(analyser=self.analyser).values_list("ended_at", flat=True))
        if ended_at is None or None in others:
            return {"state": Fault.State.OPEN, "closed_at": None, "remedy_id": None}
        last = max([ended_at, *filter(None, others)])
        return {} if last == ended_at else {"closed_at": last, "remedy_id": stored.remedy_id}

    def _change(self, row: Model, wanted: Columns) -> None:
        if columns := _differing(row, wanted):
            self.difference.has_changes = True
            for name, value in columns.items():
                setattr(row, name, value)
            row.save(update_fields=list(columns))

    def _store_failures(self, numbered: Sequence[tuple[int, results.Outcome]]) -> None:
        """Bring each non-conformity and malfunction in line, and void the analyser's failures that no longer stand."""
        wanted: dict[int, Columns] = {}
        for fault_id, outcome in numbered:
            for cause in outcome.fault.causes:
                if cause.check:
                    wanted[cause.check.failure or 0] = rows.failure_columns(self.loaded.facts, cause, fault_id)
                for entry in self.loaded.malfunctions.get(cause.key, ()):
                    self._change(entry, {"fault_id": fault_id})
        own = Q(analyser=self.analyser, **({"opened_at__gt": self.start.at} if self.start else {}))
        # The numbers of the analyser's own new failures may be too many for a list, and `own` finds those.
        listed = [
            check.failure
            for check in self.loaded.facts.checks
            if check.failure in wanted and not self._is_own_and_new(check)
        ]
        changes, events = [], []
        for failure in NonConformity.objects.filter(own | Q(pk__in=listed)):
            if columns := _differing(failure, wanted.get(failure.pk) or self._voided(failure)):
                changes.append((failure, columns))
                # Its fault is outside the trail, so a change of that alone needs no event.
                if audited := {name.removesuffix("_id") for name in columns} - {"fault"}:
                    before = audit.snapshot(failure, audited)
                    for name, value in columns.items():
                        setattr(failure, name, value)
                    action = f"nonconformity.{failure.state}"
                    events.append(audit.event(self.actor, action, failure, before, audit.snapshot(failure, audited)))
        self.difference.has_changes |= bool(changes)
        _update_alike(NonConformity.objects.all(), changes)
        audit.record_all(events)

    def _is_own_and_new(self, check: CheckFact) -> bool:
        return check.analyser == self.analyser.pk and (self.start is None or check.at > self.start.at)

    def _voided(self, failure: NonConformity) -> Columns:
        """Its check was corrected, withdrawn or judged again. It keeps a fault, on whose page it can be found."""
        columns: Columns = {}
        if failure.state != NonConformity.State.VOID:
            self.difference.has_voided = True
            columns = {"state": NonConformity.State.VOID, "closed_at": timezone.now(), "remedy_id": None}
        if failure.fault_id is None:
            record = failure.record
            fault = Fault.objects.create(
                **{"bears_on": record.bears_on, "kind": record.kind, "analyser": self.analyser, "site": failure.site},
                **{"state": Fault.State.VOID, "opened_at": failure.opened_at},
                closed_at=failure.closed_at or timezone.now(),
            )
            Reach.objects.create(fault=fault, analyser=self.analyser, ended_at=failure.opened_at)
            failure.suspect_periods.update(fault=fault)
            columns["fault_id"] = fault.pk
        return columns

    def _store_periods(self, numbered: Sequence[tuple[int, results.Outcome]]) -> None:
        wanted = {
            key: columns for pk, outcome in numbered for key, columns in rows.periods(self.loaded.facts, outcome, pk)
        }
        stored = SuspectPeriod.objects.filter(analyser=self.analyser)
        if self.start:
            # As a union, because the database would rather scan all of a long fault than use both indexes.
            later = stored.filter(failed_at__gt=self.start.at).order_by()
            stored = later.union(SuspectPeriod.objects.filter(cause__in=self.start.causes))
        changes = []
        for period in (period for period in stored if period.analyser_id == self.analyser.pk):
            columns = wanted.pop((period.cause, period.carried_to_id), {"void": True})
            changes.append((period, _differing(period, columns)))
        _update_alike(SuspectPeriod.objects.all(), [change for change in changes if change[1]])
        new = (SuspectPeriod(analyser=self.analyser, **columns) for columns in wanted.values())
        SuspectPeriod.objects.bulk_create(new, batch_size=_BATCH)

    def _store_stretches(self, numbered: Sequence[tuple[int, results.Outcome]], in_scope: set[int]) -> None:
        wanted = {row for pk, outcome in numbered for row in rows.stretches(outcome, pk)}
        found = Stretch.objects.filter(analyser=self.analyser, fault__in=in_scope)
        stored = {rows.stretch_row(stretch): stretch.pk for stretch in found}
        if stored.keys() == wanted:
            return
        self.difference.has_changes = True
        Stretch.objects.filter(pk__in=[stored[row] for row in stored.keys() - wanted]).delete()
        places = self.loaded.facts.installation_by_id
        Stretch.objects.bulk_create(
            Stretch(analyser=self.analyser, site_id=places[row.installation_id].site, **row._asdict())
            for row in sorted(wanted - stored.keys(), key=lambda row: row.start)
        )
        decisions = {ruling.pk: ruling.decision for ruling in self.analyser.rulings.only("decision", "analyser")}
        for ruling_id in {row.ruling_id for row in stored.keys() ^ wanted}:
            if (decision := decisions.get(ruling_id or 0)) != KEEP:
                old, new = (
                    [Span.of(row.start, row.end) for row in side if row.ruling_id == ruling_id]
                    for side in (stored, wanted)
                )
                self.difference.treated_differently += [*without(old, new), *without(new, old)]
                self.difference.corrections_changed |= decision == CORRECT

    def _let_go(self, fault: Fault, numbered: Sequence[tuple[int, results.Outcome]]) -> None:
        """Deal with a stored fault that the analyser's records no longer give."""
        self.difference.gone.append(fault)
        heirs = (
            pk
            for pk, outcome in numbered
            if any(self.loaded.fault_ids.get(cause.key) == fault.pk for cause in outcome.fault.causes)
        )
        heir = fault.merged_into_id or next(heirs, None)
        if self._stands(fault):
            fault.reaches.filter(analyser=self.analyser).delete()
            if fault.reaches.exists():
                return
        elif heir:
            for table in (NonConformity, LogEntry, SuspectPeriod):
                table.objects.filter(fault=fault).update(fault=heir)
            fault.reaches.filter(analyser=self.analyser).delete()
        if fault.state != Fault.State.VOID or heir != fault.merged_into_id:
            void = {"state": Fault.State.VOID, "closed_at": timezone.now(), "remedy_id": None}
            self._change(fault, void | {"merged_into_id": heir})
        fault.reaches.filter(analyser=self.analyser).update(ended_at=fault.opened_at)

    @staticmethod
    def _stands(fault: Fault) -> bool:
        """Tell whether any of its failures is still on record, so that it is a fault of other analysers."""
        failing = fault.failures.filter(record__state=Check.State.CURRENT, record__verdict=Verdict.ACTION)
        return failing.exists() or fault.malfunctions.filter(state=LogEntry.State.CURRENT).exists()
