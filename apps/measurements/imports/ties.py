"""A zero and span check at the same time as a calibration, as in a history that has only dates.

Before the calibration it is judged, and after it it sets the baseline, so their order is never guessed.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime, time

from django.utils.translation import gettext as _

from apps.calibrations.models import Check
from apps.calibrations.services.checks import STEP, Entry
from apps.measurements.imports.check_rows import Group
from apps.measurements.imports.readings import zone_of
from apps.measurements.imports.sheet import Sheet
from apps.measurements.reader import Question

Record = Check | Entry
Pairs = list[tuple[Group, Entry]]
CHECK_FIRST, CALIBRATION_FIRST = "check_first", "calibration_first"
_KINDS = ("zero_span", "calibration", "bottle_change")  # the last two bring a new baseline


def _clashes(records: list[Record], key: Callable[[Record], object]) -> Iterator[tuple[Record, list[Record], Entry]]:
    """For each analyser and `key`: the first check, the calibrations, and the first of those that is the file's."""
    together = defaultdict(list)
    for one in records:
        together[one.analyser.pk, key(one)].append(one)
    for found in together.values():
        check = next((one for one in found if one.kind == "zero_span"), None)
        calibrations = [one for one in found if one.kind != "zero_span"]
        own = next((one for one in (check, *calibrations) if isinstance(one, Entry)), None)
        if check and calibrations and own:
            yield check, calibrations, own


def _local(record: Record) -> datetime:
    return record.performed_at.astimezone(zone_of(record.analyser))


def _name(entry: Entry) -> str:
    return f"{entry.analyser}, {_local(entry).date()}"


def _stored(entries: list[Entry]) -> Iterator[Check]:
    analysers = {entry.analyser.pk: entry.analyser for entry in entries}
    current = Check.objects.filter(analyser__in=analysers, kind__in=_KINDS, state=Check.State.CURRENT)
    for check in current.only("analyser", "kind", "performed_at", "first_received_at"):
        check.analyser = analysers[check.analyser_id]
        yield check


def _out_of_order(pairs: Pairs) -> set[int]:
    """The analysers whose rows do not run in order of time, and so say nothing of the order within one time."""
    times = defaultdict(list)
    for entry in (entry for _group, entry in pairs if entry.kind in _KINDS):
        times[entry.analyser.pk].append(entry.performed_at)
    return {pk for pk, own in times.items() if own != sorted(own)}


def settle(sheet: Sheet, fresh: Pairs, whole: Pairs) -> Pairs:
    """Those of the `whole` file that are `fresh`, in the order in which they are to be stored."""
    entries = [entry for _group, entry in fresh if entry.kind in _KINDS]
    records: list[Record] = [*_stored(entries), *entries]
    ranks = {entry.id: (n, 0) for n, (_group, entry) in enumerate(fresh)}
    places, out_of_order = {}, _out_of_order(whole)
    for check, calibrations, own in _clashes(records, lambda one: one.performed_at):
        new = [one for one in calibrations if isinstance(one, Entry)]
        if isinstance(check, Entry) and new == calibrations and own.analyser.pk not in out_of_order:
            continue
        follow = _calibrations_follow(sheet, _name(own))
        for offset, one in enumerate(new, 1 if follow else -len(new)):
            if isinstance(check, Check):
                places[one.id] = check.first_received_at + offset * STEP
            else:
                ranks[one.id] = ranks[check.id][0], offset
        if follow and isinstance(check, Entry) and isinstance(calibrations[0], Check):
            places[check.id] = calibrations[0].first_received_at - STEP
    _warn_of_missing_times(sheet, records)
    placed = [(group, replace(entry, place=places.get(entry.id))) for group, entry in fresh]
    return sorted(placed, key=lambda pair: (pair[0].at, ranks[pair[1].id]))


def _warn_of_missing_times(sheet: Sheet, records: list[Record]) -> None:
    days = [
        _name(own)
        for check, calibrations, own in _clashes(records, lambda one: _local(one).date())
        if (_local(check).time() == time()) != (_local(calibrations[0]).time() == time())
    ]
    if days:
        text = _("A check and a calibration share a day, and the one without a time is taken to come first: %s.")
        sheet.warnings.append(text % "; ".join(days[:10]) + " " + _("If it did not, give its time."))


def _calibrations_follow(sheet: Sheet, name: str) -> bool:
    if not (answer := sheet.options.get("same_time")):
        text = _(
            "A zero and span check and a calibration have the same time (%s). Which came first on such days? "
            "If that differs from day to day, give the times in the file."
        )
        raise Question("same_time", text % name, [CHECK_FIRST, CALIBRATION_FIRST])
    return answer == CHECK_FIRST
