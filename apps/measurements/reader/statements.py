"""What a file says of its unit, zone and stamps, set against what the user says."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo

from apps.measurements.reader import words
from apps.measurements.reader.cells import DAY, OFFSETS
from apps.measurements.reader.errors import Question, listed
from apps.measurements.reader.scan import Scan
from apps.measurements.reader.units import known, unit_in
from apps.measurements.reader.zones import CIVIL, ZONE_LABEL, offset_at, parse_zone, zones_in
from apps.metrology.errors import InputError
from apps.metrology.text import quoted
from apps.metrology.units import parse_unit

EEA_COLUMNS = {"samplingpoint", "start", "end", "value", "aggtype", "validity"}
_PERIOD = r"(?:hour|period|interval|time|stamps?)"
_OF_PERIOD = rf"of (?:the |each )?(?:averaging )?{_PERIOD}"
_STAMPS = {
    "end": rf"{_PERIOD}[ -]ending|end {_OF_PERIOD}|stundenende|intervallende",
    "start": rf"{_PERIOD}[ -](?:beginning|starting|commencing)|(?:start|beginning) {_OF_PERIOD}",
}
# Zones whose short names mean different things around the world.
_UNCLEAR = r"\b(?:[ECMP][SD]T|AE[SD]T|IST|JST|NZ[SD]T)\b"


def _texts(scan: Scan) -> tuple[str, str]:
    """The headings of the time columns, and the text above and below the table."""
    table = scan.table
    headings = " ".join(f"{table.names[n]} {table.units[n]}" for n in scan.layout.when.columns)
    return headings, "\n".join([*table.titles, *(text for _, text in scan.remarks)])


def find_unit(scan: Scan) -> str | None:
    layout, table = scan.layout, scan.table
    column = layout.channels[0].value
    cells = [] if layout.unit is None else [t for t in scan.distinct[layout.unit] if not words.is_no_data(t)][:1]
    stated = [unit_in(text) or text for text in (*cells, table.units[column]) if not words.is_no_data(text)]
    stated += filter(None, [unit_in(table.names[column])])
    if len(set(filter(None, map(known, stated)))) > 1:
        raise InputError("", f"The file gives the readings two units: {listed(stated)}.")
    stated = sorted(stated, key=lambda text: not known(text)) or list(filter(None, [known(unit_in(_texts(scan)[1]))]))
    if layout.options.unit:
        try:
            chosen = parse_unit(layout.options.unit)
        except InputError as error:
            raise error.under("unit") from None
        if stated and unit_in(stated[0]) and known(stated[0]) != chosen:
            raise InputError("unit", f"The file says that its unit is {stated[0]}, not {chosen}.")
        return chosen
    if stated and not known(stated[0]):
        scan.series.warnings.append(f"The file's unit, {quoted(stated[0])}, is not a known unit of concentration.")
    return known(stated[0]) if stated else None


def find_stamps(scan: Scan) -> str:
    """Whether the times as scanned are the start or the end of their intervals."""
    layout, chosen = scan.layout, scan.layout.options.stamps
    if layout.wide:
        if chosen == "start" and not layout.hours_start:
            raise InputError("stamps", "Hours numbered 1 to 24 are the ends of their intervals.")
        if chosen == "end" and layout.hours_start:
            scan.series.ends -= 3600
        return "end"
    if layout.begin:
        return "end"
    if not scan.stamps.timed:
        return chosen or "start"
    text = " ".join(_texts(scan)).lower()
    named = [side for side, names in (("start", words.START), ("end", words.END)) if layout.says(layout.when, names)]
    stated = ["start"] if layout.when.span else named or [side for side in _STAMPS if re.search(_STAMPS[side], text)]
    if len(stated) == 1 and chosen and chosen != stated[0]:
        raise InputError("stamps", f"The file says that its times are the {stated[0]} of each interval.")
    if len(stated) > 1 and not chosen:
        raise Question("stamps", "Are the times the start or the end of each interval?", ("end", "start"))
    return chosen or (stated[0] if stated else "end")


def find_zone(scan: Scan) -> tuple[tzinfo, str]:
    """The zone of the file's times, and where that knowledge comes from."""
    options, ends = scan.layout.options, scan.series.ends
    chosen = parse_zone(options.time_zone) if options.time_zone else None
    first, last = int(ends.min()), int(ends.max())
    moments = [*range(first, last, 20 * DAY), last]
    if scan.stamps.absolute:
        return _from_offsets({offset or 0 for offset in scan.stamps.offsets}, chosen, moments), "the file's own offsets"
    headings, titles = _texts(scan)
    if scan.layout.zone is not None:
        headings += " " + " ".join(scan.distinct[scan.layout.zone])
    # The time at which a file was made says nothing of its readings.
    titles = re.sub(r"(?im)^.*\b(?:exported|generated|created|downloaded|printed)\b.*\d:\d\d.*$", "", titles)
    stated = list(dict.fromkeys(zones_in(headings) or zones_in(titles)))
    readings = [zone for name in stated for zone in _readings(name)]
    if chosen:
        if readings and not any(_agree(chosen, zone, moments) for zone in readings):
            raise InputError("time_zone", f"The file says that its times are in {' or '.join(stated)}, not {chosen}.")
        return chosen, "as chosen"
    if readings and all(_agree(readings[0], zone, moments) for zone in readings):
        return readings[0], "as the file states"
    labelled = re.findall(rf"(?i){ZONE_LABEL}[ :=,;]+(?![ :=,;]|local)(.+)", titles)
    if unclear := stated or re.findall(_UNCLEAR, f"{headings} {titles}") or labelled:
        ask = f"The file gives its zone as {listed(unclear)}, which can mean more than one. Which does its clock keep?"
        raise Question("time_zone", ask, map(str, readings))
    if set(scan.layout.plain) >= EEA_COLUMNS:
        return timezone(timedelta(hours=1)), "which the EEA states for its hourly downloads"
    if not options.default_zone:
        return UTC, "as no zone is given"
    zone = parse_zone(options.default_zone, "default_zone")
    if re.search(r"(?i)\bstandard time\b|\bLST\b", f"{headings} {titles}"):
        return timezone(timedelta(seconds=_standard(zone, first))), "the site's standard time, as the file states"
    return zone, "the site's zone"


def _readings(name: str) -> list[tzinfo]:
    if name.lower() in CIVIL:
        return [timezone(timedelta(hours=OFFSETS[name.lower()])), parse_zone(CIVIL[name.lower()])]
    return [parse_zone(name)]


def _agree(one: tzinfo, other: tzinfo, moments: list[int]) -> bool:
    return all(offset_at(one, moment) == offset_at(other, moment) for moment in moments)


def _standard(zone: tzinfo, moment: int) -> int:
    year = datetime.fromtimestamp(moment, UTC).year
    return min(offset_at(zone, int(datetime(year, month, 15, tzinfo=UTC).timestamp())) for month in (1, 7))


def _from_offsets(offsets: set[int], chosen: tzinfo | None, moments: list[int]) -> tzinfo:
    own = timezone(timedelta(seconds=min(offsets)))
    if chosen and not offsets <= {_standard(chosen, moments[0]), *(offset_at(chosen, moment) for moment in moments)}:
        raise InputError(
            "time_zone", f"The file's times carry their own offset ({own}), which is not that of {chosen}."
        )
    return chosen or own
