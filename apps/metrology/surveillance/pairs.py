"""Reading the parallel measurements of a surveillance test."""

import csv
from collections.abc import Sequence
from datetime import UTC, datetime

from apps.metrology import inputs, units
from apps.metrology.errors import InputError
from apps.metrology.inputs import CONCENTRATION, Field, Values
from apps.metrology.surveillance.conditions import CONDITIONS, OF_MASS_ONLY
from apps.metrology.text import gettext_noop as _
from apps.metrology.text import quoted

MAX_PAIRS = 60
MAX_MINUTES = 1440
INVALID, OUTLIER, KEEP = "invalid", "outlier", "keep"

PAIR = (
    Field("start", _("Start"), "text"),
    Field("minutes", _("Sampling time"), "count", "min"),
    Field("coverage_percent", _("Time with a valid monitor signal"), unit="%", sign="not_negative", usual=(2, 100)),
    Field("signal", _("Monitor's signal")),
    Field("srm", _("Reference method"), unit=CONCENTRATION),
    *(
        Field(prefix + name, label, unit=unit, required=False, usual=(low, high))
        for prefix in ("", "srm_")
        for name, (label, unit, low, high) in CONDITIONS.items()
    ),
)
DECISIONS = Field(
    "decisions",
    _("Decisions on single pairs"),
    "rows",
    required=False,
    at_most=MAX_PAIRS,
    fields=(
        Field("pair", _("Pair number"), "count"),
        Field("decision", _("Decision"), "choice", choices=(INVALID, OUTLIER, KEEP)),
        Field("reason", _("Reason"), "text"),
    ),
    help=_(
        "“invalid” leaves out a pair whose reference measurement missed its own standard. If Grubbs' test finds "
        "an outlier you are asked to decide: “outlier” leaves it out, “keep” keeps it."
    ),
)
# What 7.6 asks for, and only a person can write.
DESCRIPTIONS = (
    Field("laboratory", _("Testing laboratory and its accreditation"), "text"),
    Field("plant", _("Plant and sampling location"), "text"),
    Field("monitor", _("The monitor: principle, make and position"), "text"),
    Field("srm", _("Reference method: standard, principle, type, range and uncertainty"), "text"),
    Field("deviations", _("Deviations from the standard, and their influence"), "text", required=False),
)
RESPONSE_TIME = Field("response_time_s", _("Response time, with the sampling system"), unit="s", sign="positive")
DATA = (RESPONSE_TIME, Field("pairs", _("Pairs"), "rows", at_most=MAX_PAIRS, fields=PAIR), DECISIONS, *DESCRIPTIONS)


def start_of(pair: Values) -> datetime:
    return datetime.fromisoformat(pair["start"])


def read_data(raw: object, unit: str, has_reference_oxygen: bool) -> Values:
    data = inputs.read(DATA, raw)
    for index, pair in enumerate(data["pairs"]):
        try:
            _check_pair(pair, data["pairs"], unit, has_reference_oxygen)
        except InputError as error:
            raise error.under(f"pairs[{index}]") from None
    seen = set()
    for index, one in enumerate(data.get("decisions", ())):
        if one["pair"] > len(data["pairs"]) or one["pair"] in seen:
            raise InputError(f"decisions[{index}].pair", f"Name each of pairs 1 to {len(data['pairs'])} at most once.")
        seen.add(one["pair"])
    return data


def _instant(text: str) -> str:
    try:
        if (instant := datetime.fromisoformat(text)).tzinfo and 1900 < instant.year < 3000:
            return instant.astimezone(UTC).isoformat()
    except ValueError:
        pass
    raise InputError("start", f"{quoted(text)} is not an ISO 8601 time with an offset, such as 2026-03-31T14:30Z.")


def _check_pair(pair: Values, pairs: Sequence[Values], unit: str, has_reference_oxygen: bool) -> None:
    pair["start"] = _instant(pair["start"])
    for name, most in (("minutes", MAX_MINUTES), ("coverage_percent", 100)):
        if pair[name] > most:
            raise InputError(name, f"Must not be above {most}.")
    if has_reference_oxygen and "oxygen" not in pair:
        raise InputError("oxygen", "The monitor has a reference oxygen content, so this is required.")
    for condition, (_label, own_unit, low, high) in CONDITIONS.items():
        for name in (condition, f"srm_{condition}"):
            if name not in pair:
                if any(name in other for other in pairs):
                    raise InputError(name, "Other pairs have this. Give it for all or for none.")
            elif condition not in pair:
                raise InputError(condition, "The reference method has this, so give the monitor's own too.")
            elif condition in OF_MASS_ONLY and unit != units.MG_M3:
                raise InputError(name, f"A value in {unit} does not depend on this. Leave it out.")
            elif condition == "oxygen" and not has_reference_oxygen:
                raise InputError(name, "The monitor has no reference oxygen content. Set one, or leave this out.")
            elif not low <= pair[name] < high:
                raise InputError(name, f"Give from {low} to under {high} {own_unit}.")


def split_table(text: str) -> list[Values]:
    """A pasted table whose first line names its columns. Tabs, semicolons or commas part the cells."""
    lines = [line for line in text.splitlines() if line.strip()]
    if not 1 < len(lines) <= MAX_PAIRS + 1:
        raise InputError("", f"Give the column names on the first line, then 1 to {MAX_PAIRS} pairs, one a line.")
    mark = next((mark for mark in "\t;," if mark in lines[0]), ";")
    # Rows pasted from a spreadsheet have tabs, whatever the heading above them has.
    names, *rows = (next(csv.reader([line], delimiter="\t" if "\t" in line else mark)) for line in lines)
    names, known = [name.strip().lower() for name in names], [field.name for field in PAIR]
    for name in names:
        if name not in known or names.count(name) > 1:
            raise InputError("", f"Column {quoted(name)} is unknown or repeated. Use {', '.join(known)}.")
    for number, row in enumerate(rows, 1):
        if len(row) != len(names):
            raise InputError("", f"Pair {number} has {len(row)} cells, but there are {len(names)} columns.")
    return [dict(zip(names, row, strict=True)) for row in rows]
