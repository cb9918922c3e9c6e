"""Storing checks. Pages, the API, imports and the demo all come through here."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import IO
from uuid import UUID, uuid4

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.methods import as_it_was
from apps.analysers.models import Analyser, Installation
from apps.analysers.selectors import require_writable
from apps.analysers.services import lock_by_id, lock_with_neighbours
from apps.calibrations.gases import cylinders
from apps.calibrations.models import GAS_ROLES, Check
from apps.calibrations.services import doubts, records
from apps.calibrations.services.change import Change
from apps.certificates.gases.models import Gas
from apps.certificates.gases.services import lock_gases
from apps.core import audit
from apps.core.prepared import fetch
from apps.core.times import check_past
from apps.metrology.checks.evaluate import read_data
from apps.metrology.consequences.facts import CURRENT_RULES
from apps.metrology.errors import InputError, errors_under
from apps.metrology.methods import DERIVED
from apps.metrology.methods.spec import CHANNEL, INSTRUMENT, LINE, MANIFOLD
from apps.metrology.numbers import plain

# Records that come together are twenty steps apart, so that others can be placed between them.
STEP = timedelta(microseconds=1)
_CONTENT = (
    "analyser_id",
    "kind",
    "performed_at",
    "data",
    "note",
    "performed_by",
    "duration_min",
    *(f"{role}_id" for role in GAS_ROLES),
    "supersedes_id",
    "reason",
)


@dataclass(frozen=True)
class Entry:
    """A check as it is handed in. `data` is raw: typed text or JSON."""

    analyser: Analyser
    kind: str
    performed_at: datetime
    data: object
    id: UUID = field(default_factory=uuid4)
    note: str = ""
    performed_by: str = ""
    duration_min: int | None = None
    gas: Gas | None = None
    zero_gas: Gas | None = None
    calibrator: Gas | None = None
    supersedes: Check | None = None
    reason: str = ""
    attachments: Sequence[IO[bytes]] = ()
    derived: bool = False  # of a kind that AirQA records itself
    path: str = ""  # what its errors are named under, such as "[3]"
    place: datetime | None = None  # among the records of its instant, if it does not come last; see `Check.position`


def record_check(actor: User | None, entry: Entry) -> Check:
    return record_checks(actor, [entry])[0][0]


@transaction.atomic
def record_checks(actor: User | None, entries: Sequence[Entry]) -> list[tuple[Check, bool]]:
    """Stores all or none. For each entry: its record, and whether that is new."""
    entries = with_registered_cylinders(entries)
    replaced = [(old.analyser, old.kind) for entry in entries if (old := entry.supersedes)]
    naming = [*entries, *(entry.supersedes for entry in entries if entry.supersedes)]
    lock_gases(gas.pk for one in naming for role in GAS_ROLES if (gas := getattr(one, role)))
    analysers = _lock([(entry.analyser, entry.kind) for entry in entries] + replaced)
    stays = _stays(analysers)
    known = _stored([entry.id for entry in entries])
    answers, fresh, now = [], [], timezone.now()
    permitted: set[tuple[int, int | None]] = set()
    for index, entry in enumerate(entries):
        with errors_under(entry.path):
            analyser = analysers[entry.analyser.pk]
            check = _build(actor, entry, analyser, stays[analyser.pk], now + 20 * index * STEP)
            if actor and (place := (analyser.pk, check.site_id)) not in permitted:
                actor.require_site(check.site_id) if check.site_id else require_writable(actor, analyser)
                permitted.add(place)
            if check.pk in known:
                _require_same(known[check.pk], check)
            else:
                doubts.ask_about(check, entry.path)
                if entry.supersedes:
                    records.end(actor, entry.supersedes, Check.State.SUPERSEDED, entry.reason)
                fresh.append((check, entry))
            answers.append((known.setdefault(check.pk, check), known[check.pk] is check))
    if fresh:
        _store(actor, analysers, stays, fresh, [entry.supersedes for _check, entry in fresh if entry.supersedes])
    return answers


def with_registered_cylinders(entries: Sequence[Entry]) -> list[Entry]:
    """Give each entry that only types its cylinder's number the cylinder that the register has under it."""

    def typed(entry: Entry) -> tuple[str, str]:
        number = entry.data.get("span_gas") if isinstance(entry.data, Mapping) and not entry.gas else None
        return entry.analyser.standard, str(number) if isinstance(number, str | int) else ""

    found = cylinders.registered(key for key in map(typed, entries) if key[1])
    return [replace(entry, gas=gas) if (gas := found.get(typed(entry))) else entry for entry in entries]


def _require_same(stored: Check, sent: Check) -> None:
    # The register may have come to know a typed number since the check was first sent.
    only_typed = not stored.gas_id and cylinders.are_same(sent.cylinder, stored.cylinder)
    records.require_same(stored, sent, [name for name in _CONTENT if not (only_typed and name == "gas_id")])


def _lock(items: Collection[tuple[Analyser, str]]) -> dict[int, Analyser]:
    """A check of an instrument, a line or a manifold also bears on the other analysers that have shared it."""
    wanted = {analyser.pk for analyser, _kind in items}
    specs = ((analyser, analyser.method.checks.get(kind)) for analyser, kind in items)
    sharing = {analyser.pk for analyser, spec in specs if spec and spec.bears_on != CHANNEL}
    locked = lock_with_neighbours(sharing, wanted) if sharing else lock_by_id(list(wanted))
    return {analyser.pk: analyser for analyser in locked}


def _stored(ids: list[UUID]) -> dict[UUID, Check]:
    """Nearly always none, which the ids alone tell sooner than whole rows."""
    found = fetch(lambda ids: Check.objects.filter(pk__in=ids).order_by().values_list("pk", flat=True), ids)
    return Check.objects.in_bulk(found) if found else {}


def _stays(analysers: dict[int, Analyser]) -> dict[int, list[Installation]]:
    stays = defaultdict(list)
    for stay in fetch(lambda ids: Installation.objects.filter(analyser__id__in=ids), list(analysers)):
        # Nearly every record is made at the present site, which came with the lock.
        if (site := analysers[stay.analyser_id].site) and site.pk == stay.site_id:
            stay.site = site
        stays[stay.analyser_id].append(stay)
    return stays


def _build(actor: User | None, entry: Entry, analyser: Analyser, stays: list[Installation], now: datetime) -> Check:
    method, old = analyser.method, entry.supersedes
    if method.own and old and (old.analyser_id, old.kind) == (analyser.pk, entry.kind):
        method = as_it_was(method, old.evaluation.context.get("method_version"))
    spec = DERIVED[entry.kind] if entry.derived else method.check(entry.kind)
    check_past("performed_at", entry.performed_at)
    stay = records.stay_at(stays, entry.performed_at)
    # A correction keeps the meaning of the record that it corrects.
    like = old if old and old.kind == spec.kind else None
    return Check(
        id=entry.id,
        analyser=analyser,
        installation=stay,
        site=stay.site if stay else None,
        kind=spec.kind,
        bears_on=like.bears_on if like else spec.bears_on,
        rules=like.rules if like else CURRENT_RULES,
        performed_at=entry.performed_at,
        data=plain(read_data(method, spec, entry.data)),
        note=entry.note,
        performed_by=entry.performed_by,
        duration_min=entry.duration_min,
        **_gases(entry, analyser),
        supersedes=entry.supersedes,
        reason=entry.reason,
        recorded_by=actor,
        received_at=now,
        first_received_at=entry.supersedes.first_received_at if entry.supersedes else entry.place or now,
    )


def _gases(entry: Entry, analyser: Analyser) -> dict[str, Gas]:
    named = {role: gas for role in GAS_ROLES if (gas := getattr(entry, role))}
    for role, gas in named.items():
        if gas.kind != GAS_ROLES[role]:
            names = {"gas": gas, "kind": gas.get_kind_display().lower(), "wanted": GAS_ROLES[role].label.lower()}
            raise InputError(role, _("%(gas)s is a %(kind)s, not a %(wanted)s.") % names)
        if gas.standard not in ("", analyser.standard):
            raise InputError(role, _("%s is registered for another method.") % gas)
    return named


def _parts(analyser: Analyser, stays: dict[int, list[Installation]], *sorts: str) -> set[tuple[str, object]]:
    """Name the instrument, lines or manifolds that an analyser has had. Without a manifold, its line stands in."""
    parts: set[tuple[str, object]] = {(INSTRUMENT, analyser.instrument_id)}
    for stay in stays[analyser.pk]:
        parts |= {(LINE, stay.point), (MANIFOLD, stay.manifold_id or stay.point)}
    return {part for part in parts if part[0] in sorts}


def _store(
    actor: User | None,
    analysers: dict[int, Analyser],
    stays: dict[int, list[Installation]],
    fresh: Sequence[tuple[Check, Entry]],
    stored: Sequence[Check],
    cause: str = "",
    by_todays_rules: Collection[UUID] = (),
) -> None:
    """Judges and writes each analyser's records, and only then draws the consequences, which may span analysers."""
    touched, new = defaultdict(list), defaultdict(list)
    for check in (*(check for check, _entry in fresh), *stored):
        touched[check.analyser_id].append(check)
    for check, entry in fresh:
        new[check.analyser_id].append((check, entry.path))
    shared = defaultdict(list)  # by part, the checks that may have been made on it
    for check in (check for checks in touched.values() for check in checks if check.bears_on != CHANNEL):
        for part in _parts(analysers[check.analyser_id], stays, check.spec.bears_on):
            shared[part].append(check)
    changes = []
    for pk, analyser in analysers.items():
        parts = _parts(analyser, stays, INSTRUMENT, LINE, MANIFOLD)
        near = {check: None for part in parts for check in shared[part] if check.analyser_id != pk}
        if changed := [*touched[pk], *near]:
            change = Change(actor, analyser, stays[pk], changed, by_todays_rules)
            change.judge(new[pk], cause or _("A late, corrected or withdrawn record changed what it is compared with."))
            changes.append(change)
    for check, entry in fresh:
        records.inherit_attachments(actor, check)
        if entry.attachments:
            records.attach(actor, check, entry.attachments)
    for change in changes:
        change.reconcile()
    for change in changes:
        change.announce()


@transaction.atomic
def withdraw_checks(actor: User | None, checks: Sequence[Check], reason: str) -> None:
    """For records that should not exist at all, such as one entered twice."""
    lock_gases(pk for check in checks for pk in check.gas_ids.values())
    analysers = _lock([(check.analyser, check.kind) for check in checks])
    for check in checks:
        records.end(actor, check, Check.State.WITHDRAWN, reason)
    _store(actor, analysers, _stays(analysers), [], checks)


@transaction.atomic
def judge_again(actor: User | None, checks: Sequence[Check], cause: str, by_todays_rules: bool = False) -> None:
    """Judge stored checks again after something that they are compared with has changed, with all that follows."""
    if checks:
        analysers = _lock({(check.analyser, check.kind) for check in checks})
        renewed = {check.pk for check in checks} if by_todays_rules else ()
        _store(actor, analysers, _stays(analysers), [], checks, cause, renewed)


def follow_installations(actor: User | None, analyser: Analyser, since: datetime) -> None:
    """Puts records at the site where the analyser is now known to have been."""
    stays = _stays({analyser.pk: analyser})[analyser.pk]
    cause = _("The analyser's installation history changed.")
    affected = list(analyser.checks.filter(performed_at__gte=since))
    for check in affected:
        stay = records.stay_at(stays, check.performed_at)
        if check.installation_id != (stay.pk if stay else None):
            audit.change(actor, "check.placed", check, cause, installation=stay, site=stay.site if stay else None)
    judge_again(actor, affected, cause)
