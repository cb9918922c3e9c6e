"""What a spreadsheet's columns can stand for, and the names by which they are recognised."""

import re
import unicodedata
from dataclasses import dataclass

from django.utils.translation import gettext as _

from apps.analysers.methods import all_methods
from apps.metrology.inputs import Field
from apps.metrology.methods import CheckSpec

IGNORE = "-"


@dataclass(frozen=True)
class Target:
    label: str
    aliases: str = ""  # separated by commas
    is_list: bool = False


def fold(text: str) -> str:
    """A name's letters and digits, without a closing bracket's content, which mostly holds a unit."""
    bare = re.sub(r"(?<=.)[(\[][^()\[\]]*[)\]]\s*$", "", text)
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", bare).casefold()))


def flat_fields(spec: CheckSpec) -> list[Field]:
    return [inner for field in spec.fields for inner in (field.fields if field.type == "rows" else [field])]


_ANALYSER = "analyzer, analyser code, analyzer code, analyser id, analyzer id, instrument, instrument id, monitor"
_FIELD_ALIASES = {
    "zero": "zero value, zero response, zero result, zero check",
    "span": "span value, span response, span result, span check",
    "span_gas": "cylinder, cylinder id, cylinder number",
    "gas_concentration": "certified concentration",
    "concentration": "level, applied, set point",
}


def check_targets() -> dict[str, Target]:
    targets = {
        "analyser": Target(_("Analyser"), _ANALYSER),
        "kind": Target(_("Kind of check"), "type, check, check type, check kind, type of check, test"),
        "date": Target(
            _("Date, or date and time"),
            "performed at, date time, date and time, timestamp, when, day, check date, datum, fecha",
        ),
        "time": Target(_("Time of day"), "clock, zeit, uhrzeit, hora"),
        "unit": Target(_("Unit"), "units"),
        "performed_by": Target(_("Performed by"), "by, technician, operator, engineer, who, initials"),
        "duration_min": Target(_("Time taken"), "duration, minutes"),
        "note": Target(_("Note"), "notes, comment, comments, remark, remarks"),
    }
    fields = [f for method in all_methods().values() for spec in method.checks.values() for f in flat_fields(spec)]
    for name in dict.fromkeys(field.name for field in fields):
        own = [field for field in fields if field.name == name]
        labels = list(dict.fromkeys(field.label for field in own))
        label = _(labels[0]) if len(labels) == 1 else name.replace("_", " ").capitalize()
        aliases = ",".join([*(each.replace(",", "") for each in labels), _FIELD_ALIASES.get(name, "")])
        targets.setdefault(name, Target(label, aliases, own[0].type == "readings"))
    return targets


def register_targets() -> dict[str, Target]:
    return {
        "site": Target(_("Site code"), "station, station code, site id, station id"),
        "site_name": Target(_("Site name"), "name, station name"),
        "time_zone": Target(_("Time zone"), "zone, tz"),
        "type": Target(_("Site type"), "station type"),
        "area": Target(_("Area"), "area type"),
        "address": Target(_("Address")),
        "latitude": Target(_("Latitude"), "lat"),
        "longitude": Target(_("Longitude"), "lon, long, lng"),
        "altitude_m": Target(_("Altitude"), "elevation"),
        "analyser": Target(_("Analyser"), _ANALYSER),
        "method": Target(_("Method"), "standard, pollutant, component"),
        "manufacturer": Target(_("Manufacturer"), "make, maker"),
        "model": Target(_("Model")),
        "serial_number": Target(_("Serial number"), "serial, serial no, sn"),
        "installed_at": Target(_("Installed"), "installed on, installation date, from, since, start, start date"),
        "removed_at": Target(_("Removed"), "removed on, removal date, to, until, end, end date"),
    }


def targets_of(kind: str) -> dict[str, Target]:
    return check_targets() if kind == "checks" else register_targets()


def recognise(name: str, targets: dict[str, Target]) -> str:
    """The target of a column, or "". "Zero 3" and "Zero reading 3" belong to the list of zero readings."""
    plain = fold(name)
    stem = plain.rstrip("0123456789")
    wanted = {plain} if stem == plain else {stem, f"{stem}s", f"{stem}readings"}
    for key, target in targets.items():
        known = {fold(each) for each in (key, target.label, *target.aliases.split(","))} - {""}
        if wanted & known and (stem == plain or target.is_list):
            return key
    return ""
