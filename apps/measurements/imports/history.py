"""Importing a check history."""

import re
from collections import Counter, defaultdict
from dataclasses import replace
from datetime import datetime
from typing import Any
from uuid import uuid5

from django.db import transaction
from django.db.models import Min
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Analyser, Installation
from apps.calibrations.models import Check
from apps.calibrations.services.checks import record_checks
from apps.calibrations.services.rehearsal import rehearse
from apps.core.times import show_time
from apps.measurements.imports.check_rows import entry_of, groups
from apps.measurements.imports.models import Upload
from apps.measurements.imports.readings import zone_of
from apps.measurements.imports.sheet import Sheet
from apps.measurements.imports.ties import Pairs, settle
from apps.measurements.ratifications.foresight import overlap_warnings
from apps.measurements.reader import Question
from apps.measurements.services.freshness import Period
from apps.metrology.errors import InputError

SHOWN = 15


def _entries(sheet: Sheet, actor: User) -> Pairs:
    pairs = []
    for group in groups(sheet, actor):
        try:
            if entry := entry_of(sheet, group):
                pairs.append((group, entry))
        except Question:
            raise
        except InputError as error:
            group.blame(sheet, error.errors)
    return pairs


def _minute(instant: datetime) -> datetime:
    return instant.replace(second=0, microsecond=0)


def _unstored(sheet: Sheet, pairs: Pairs) -> tuple[Pairs, int]:
    """Those that are new, and how many are not. What an undo withdrew may come in again, under a new id."""
    own = Check.objects.order_by().filter(analyser__in={entry.analyser.pk for _group, entry in pairs})
    undone = set(
        own.filter(uploads__state=Upload.State.UNDONE, state=Check.State.WITHDRAWN).values_list("pk", flat=True)
    )
    known = set(own.values_list("pk", flat=True))
    held: dict[tuple[Any, ...], list[object]] = {}
    for *key, data in own.filter(state=Check.State.CURRENT).values_list("analyser", "kind", "performed_at", "data"):
        held.setdefault(tuple(key), []).append(data)
    stored_minutes = {(analyser, kind, _minute(performed_at)) for analyser, kind, performed_at in held}
    fresh, repeats, in_stored_minutes = [], 0, []
    for group, entry in pairs:
        pk, stored = entry.id, held.get((entry.analyser.pk, entry.kind, entry.performed_at), [])
        while pk in undone:
            pk = uuid5(pk, "again")
        if pk in known or entry.data in stored:
            repeats += 1
        elif stored:
            group.blame(
                sheet, {"date": _("A check with other values is stored for this time. Correct that record instead.")}
            )
        else:
            known.add(pk)
            fresh.append((group, replace(entry, id=pk)))
            if (entry.analyser.pk, entry.kind, _minute(entry.performed_at)) in stored_minutes:
                in_stored_minutes.append(str(group.rows[0].line))
    if in_stored_minutes:
        text = _("A check of the same kind is stored for the minute of these lines: %s. Are they further checks?")
        sheet.warnings.append(text % ", ".join(in_stored_minutes[:SHOWN]))
    return fresh, repeats


def _warn_of_shared_minutes(sheet: Sheet, fresh: Pairs) -> None:
    """Name the rows that give an analyser two checks of a kind in one minute, since one may correct the other."""
    by_minute: dict[tuple[int, str, datetime], Pairs] = defaultdict(list)
    for group, entry in fresh:
        by_minute[entry.analyser.pk, entry.kind, _minute(entry.performed_at)].append((group, entry))
    shared = [pairs for pairs in by_minute.values() if len(pairs) > 1]
    for pairs in shared[:SHOWN]:
        group, entry = pairs[0]
        text = _(
            "Lines %(lines)s give %(code)s more than one “%(check)s” for the same minute, %(time)s%(differ)s. Is that "
            "right? Each would be stored and would count. If one corrects another, take the wrong one out of the file."
        )
        names = {
            "lines": ", ".join(map(str, sorted(own.rows[0].line for own, _entry in pairs)[:SHOWN])),
            "code": entry.analyser.code,
            "check": _(group.spec.label),
            "time": show_time(entry.performed_at, zone_of(entry.analyser)),
            "differ": _(", with other values") if any(other.data != entry.data for _group, other in pairs) else "",
        }
        sheet.warnings.append(text % names)
    if len(shared) > SHOWN:
        sheet.warnings.append(_("Further minutes with more than one check: %d.") % (len(shared) - SHOWN))


def _record(sheet: Sheet, actor: User, pairs: Pairs) -> list[Check]:
    """The service stops at its first refusal, so a refused lot is tried again in halves."""
    try:
        return [check for check, _new in record_checks(actor, [entry for _group, entry in pairs])] if pairs else []
    except InputError as error:
        if len(pairs) > 1:
            half = len(pairs) // 2
            return _record(sheet, actor, pairs[:half]) + _record(sheet, actor, pairs[half:])
        pairs[0][0].blame(sheet, {re.sub(r"^\[\d+\]", "", path): text for path, text in error.errors.items()})
        return []


def _figures(data: dict[str, Any]) -> str:
    """The single numbers, by which a misread column or decimal mark shows."""
    return ", ".join(f"{name.replace('_', ' ')} {n}" for name, n in data.items() if type(n) in (int, float))


def _new_entries(sheet: Sheet, actor: User) -> tuple[Pairs, int]:
    """Return the entries to store, in their order, and how many others are stored already."""
    whole = _entries(sheet, actor)
    fresh, repeats = _unstored(sheet, whole)
    _warn_of_shared_minutes(sheet, fresh)
    return settle(sheet, fresh, whole), repeats


def preview(sheet: Sheet, actor: User) -> dict[str, Any]:
    """Report what `take` would do. This writes nothing and holds no lock."""
    pairs, repeats = _new_entries(sheet, actor)
    checks = []
    for (group, _entry), outcome in zip(pairs, rehearse(actor, [entry for _group, entry in pairs]), strict=True):
        if isinstance(outcome, InputError):
            group.blame(sheet, outcome.errors)
        else:
            checks.append(outcome)
    sheet.warnings += _ratified_warnings(checks)
    return _report(sheet, checks, repeats)


def _ratified_warnings(checks: list[Check]) -> list[str]:
    """A check takes its own time out of the data, and a calibration may change all that follows it."""
    periods: dict[Analyser, list[Period]] = defaultdict(list)
    for check in checks:
        periods[check.analyser].append(
            (check.performed_at, None if check.kind == "calibration" else check.data_resumes_at)
        )
    return [warning for analyser, own in periods.items() for warning in overlap_warnings(analyser, own)]


@transaction.atomic
def take(sheet: Sheet, actor: User) -> tuple[dict[str, Any], list[Check]]:
    """Store the sound rows. The caller rolls that back if others are at fault."""
    pairs, repeats = _new_entries(sheet, actor)
    checks = _record(sheet, actor, pairs)
    return _report(sheet, checks, repeats), checks


def _report(sheet: Sheet, checks: list[Check], repeats: int) -> dict[str, Any]:
    verdicts = Counter(check.verdict for check in checks if not check.shows_nothing)
    if unplaced := sum(check.site_id is None for check in checks):
        text = _("Checks from a time when their analyser was not installed, which count for no site: %d.")
        sheet.warnings.append(f"{text % unplaced} " + _("They follow if you correct the installation after storing."))
    if verdicts["action"]:
        sheet.warnings.append(
            _("A check that calls for action opens a non-conformity, which stays open until its remedy is recorded.")
        )
    counts = [(_("New checks"), len(checks)), (_("Pass"), verdicts["pass"]), (_("Action"), verdicts["action"])]
    counts.append((_("Baseline"), verdicts["baseline"]))
    if useless := [check for check in checks if check.shows_nothing]:
        counts.append((_("Shows nothing"), len(useless)))
        text = _("Checks that show nothing remedy no fault and move no due date. The first is “%(check)s”: %(why)s")
        sheet.warnings.append(text % {"check": useless[0], "why": useless[0].evaluation.why_it_shows_nothing})
    if flagged := [check for check in checks if check.gas_flags]:
        counts.append((_("With a gas deviation"), len(flagged)))
        text = _("Checks with a gas deviation are stored with it, and still count. The first is “%(check)s”: %(why)s")
        sheet.warnings.append(text % {"check": flagged[0], "why": flagged[0].gas_flags[0]["text"]})
    counts.append((_("Stored before"), repeats))
    shown = sorted(checks, key=lambda c: (c.verdict != "action", not c.shows_nothing, not c.gas_flags))[:SHOWN]
    sample = [
        [
            show_time(c.performed_at, c.zone if c.site_id else c.analyser.zone),
            c.analyser.code,
            str(c.label),
            _figures(c.data),
            c.data.get("unit", c.analyser.method.unit),
            ", ".join(str(badge.label) for badge in (c.verdict_badge, c.gas_badge) if badge),
        ]
        for c in shown
    ]
    heads = [_("Performed at"), _("Analyser"), _("Kind"), _("Figures"), _("Unit"), _("Verdict")]
    return {"counts": counts, "new": len(checks), "heads": heads, "sample": sample}


def late_installations(upload: Upload) -> list[tuple[Installation, datetime]]:
    """First stays that begin after a check of this file, each with the time of the oldest such check."""
    unplaced = upload.checks.filter(site=None, state=Check.State.CURRENT).order_by()
    oldest = dict(unplaced.values_list("analyser").annotate(Min("performed_at")))
    stays = Installation.objects.filter(analyser__in=oldest).select_related("analyser", "site")
    first = {stay.analyser_id: stay for stay in stays.order_by("-installed_at")}
    return [(stay, oldest[pk]) for pk, stay in first.items() if oldest[pk] < stay.installed_at]
