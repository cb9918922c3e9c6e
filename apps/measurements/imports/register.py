"""Importing sites, analysers and installations. What is in the register already is left as it is."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models, transaction
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers import duplicates, services
from apps.analysers.methods import all_methods
from apps.analysers.models import Analyser, AnalyserModel
from apps.core import questions
from apps.core.codes import former_codes
from apps.core.steps import Steps
from apps.core.times import EARLIEST, show_time, zone_names
from apps.measurements.imports.columns import fold
from apps.measurements.imports.sheet import Sheet
from apps.measurements.reader import Row
from apps.metrology.errors import InputError
from apps.metrology.lookalikes import likeness
from apps.metrology.text import quoted
from apps.sites.models import Site
from apps.sites.services import save_site

SHOWN = 15
_PLACE = ("latitude", "longitude", "altitude_m")
# The sort and the id of each thing that a row has made, which an undo takes back.
Made = list[tuple[str, int]]


def _validate(record: models.Model, **targets: str) -> None:
    try:
        record.clean_fields(
            exclude=[f.name for f in record._meta.fields if not f.editable or isinstance(f, models.JSONField)]
        )
    except ValidationError as error:
        raise InputError.of(
            {targets.get(name, name): " ".join(texts) for name, texts in error.message_dict.items()}
        ) from None


def _corrected(model: type[models.Model], code: str) -> str:
    """Return the present code for a former one, in whatever capitals, or nothing."""
    return {former.casefold(): present for former, present in former_codes(model).items()}.get(code.casefold(), "")


def _zones(sheet: Sheet) -> dict[str, str]:
    """By site code in lower case: the register's, else that of the first row which has one."""
    names = {name.casefold(): name for name in zone_names()}
    zones = {code.casefold(): zone for code, zone in Site.objects.values_list("code", "time_zone")}
    zones = {former.casefold(): zones[present.casefold()] for former, present in former_codes(Site).items()} | zones
    for row in (row for row in sheet.rows if sheet.text(row, "time_zone")):
        text = sheet.text(row, "time_zone")
        if (zone := names.get(text.casefold())) is None:
            sheet.fault(row, "time_zone", _("%s is not a time zone. Use a name like Europe/Madrid.") % quoted(text))
        elif sheet.text(row, "site") and zones.setdefault(sheet.text(row, "site").casefold(), zone) != zone:
            sheet.fault(row, "time_zone", _("This site has another time zone, in the register or in an earlier row."))
    return zones


def _site(sheet: Sheet, row: Row, actor: User, zone: str, made: Made) -> Site | None:
    code = sheet.text(row, "site")
    site = Site.objects.filter(code__iexact=code).first() or Site.objects.filter(code=_corrected(Site, code)).first()
    if site or not code:
        return site
    own = [each for each in sheet.rows if sheet.text(each, "site").casefold() == code.casefold()]

    def given(target: str) -> str:
        return next(filter(None, (sheet.text(each, target) for each in own)), "")

    if not zone:
        raise InputError("time_zone", _("A new site needs a time zone. Give it here, or below for all rows."))
    place = {key: next((float(n) for each in own for n in sheet.numbers(each, key)), None) for key in _PLACE}
    kinds = {key: given(key).lower() for key in ("type", "area")}
    site = Site(code=code, name=given("site_name") or code, time_zone=zone, address=given("address"), **kinds, **place)
    _validate(site, code="site", name="site_name")
    made.append(("sites", save_site(actor, site).pk))
    return site


def _standard(text: str) -> str:
    plain = {"carbonmonoxide": "co", "c6h6": "benzene"}.get(fold(text), fold(text))
    methods = all_methods()
    for names in (lambda m: (m.code, m.name), lambda m: (m.pollutant,)):
        if len(found := [code for code, method in methods.items() if plain in map(fold, names(method))]) == 1:
            return found[0]
    raise InputError(
        "method",
        _("%(text)s is not a known method. Use %(codes)s.") % {"text": quoted(text), "codes": ", ".join(methods)},
    )


def _model(sheet: Sheet, row: Row, actor: User, standard: str, made: Made) -> AnalyserModel | None:
    maker, name = sheet.text(row, "manufacturer"), sheet.text(row, "model")
    if not maker and not name:
        return None
    if known := AnalyserModel.objects.filter(standard=standard, manufacturer__iexact=maker, name__iexact=name).first():
        return known
    model = AnalyserModel(standard=standard, manufacturer=maker, name=name)
    _validate(model, name="model")
    made.append(("models", services.save_model(actor, model).pk))
    return model


def _analyser(sheet: Sheet, row: Row, actor: User, made: Made) -> Analyser | None:
    code, method = sheet.text(row, "analyser"), sheet.text(row, "method")
    if not code:
        return None
    known = Analyser.objects.filter(code__iexact=code).first()
    if known := known or Analyser.objects.filter(code=_corrected(Analyser, code)).first():
        if method and _standard(method) != known.standard:
            raise InputError("method", _("This analyser is in the register with another method."))
        return known
    standard = _standard(method)
    analyser = Analyser(code=code, standard=standard, serial_number=sheet.text(row, "serial_number"))
    _validate(analyser, code="analyser")
    analyser.model = _model(sheet, row, actor, standard, made)
    analyser = services.save_analyser(actor, analyser)
    made.append(("analysers", analyser.pk))
    return analyser


def _stay(actor: User, analyser: Analyser, site: Site, start: datetime, end: datetime | None, made: Made) -> None:
    stay = analyser.installations.filter(site=site, installed_at=start).first()
    if stay is None:
        stay = services.install(actor, analyser, site, start, return_to_service=False)
        made.append(("stays", stay.pk))
    if end and stay.removed_at is None:
        services.remove(actor, analyser, end, _("As imported."))
        made.append(("removals", stay.pk))
    elif end and stay.removed_at != end:
        raise InputError("removed_at", _("The register has another time of removal."))


@transaction.atomic
def _take_row(sheet: Sheet, row: Row, actor: User, zone: str, start: datetime | None, end: datetime | None) -> Made:
    made: Made = []
    site, analyser = _site(sheet, row, actor, zone, made), _analyser(sheet, row, actor, made)
    if site and analyser and start:
        _stay(actor, analyser, site, start, end, made)
    elif site and analyser:
        raise InputError("installed_at", _("Say when it was installed at this site."))
    elif start or end or not (site or analyser):
        raise InputError("analyser" if site else "site", _("Give its code."))
    return made


@dataclass
class _Line:
    """A row whose cells could be read, and what storing it has made."""

    row: Row
    zone: str
    start: datetime | None
    end: datetime | None
    made: Made | None = None  # None if it was refused
    doubts: Sequence[str] = ()  # what a form would have asked


def _lines(sheet: Sheet) -> list[_Line]:
    """Return the rows that are not at fault so far, in order of time."""
    if not {"site", "analyser"} & set(sheet.places):
        raise InputError("", _("No column gives the code of a site or an analyser. Choose it below."))
    zones = _zones(sheet)

    def zone_of(row: Row) -> str:
        return zones.get(sheet.text(row, "site").casefold()) or sheet.options.get("time_zone", "")

    times = sheet.times(["installed_at", "removed_at"], lambda row: zone_of(row) or "UTC")
    for row in sheet.rows:
        for key in _PLACE:
            sheet.numbers(row, key)
    lines = [
        _Line(row, zone_of(row), times.get((row.line, "installed_at")), times.get((row.line, "removed_at")))
        for row in sheet.rows
        if row.line not in sheet.faults
    ]
    return sorted(lines, key=lambda line: line.start or EARLIEST)


def _take_lines(sheet: Sheet, actor: User, lines: list[_Line]) -> None:
    for line in lines:
        try:
            with questions.listening() as asked:
                line.made = _take_row(sheet, line.row, actor, line.zone, line.start, line.end)
            line.doubts = [question.text for question in asked]
        except InputError as error:
            for target, message in error.errors.items():
                sheet.fault(line.row, target, message)


@transaction.atomic
def take(sheet: Sheet, actor: User) -> dict[str, Any]:
    """Store the sound rows. The caller rolls that back if others are at fault."""
    lines = _lines(sheet)
    _take_lines(sheet, actor, lines)
    return _report(sheet, lines) | {"made": [thing for line in lines for thing in line.made or ()]}


def preview(sheet: Sheet, actor: User) -> dict[str, Any]:
    """Report what `take` would do, by storing each analyser's rows in a short transaction that is rolled back.

    No row can be refused because of another analyser's, so the analysers can be tried apart.
    """
    lines, steps = _lines(sheet), Steps()
    by_analyser: dict[str | int, list[_Line]] = defaultdict(list)
    for line in lines:
        by_analyser[sheet.text(line.row, "analyser").casefold() or line.row.line].append(line)
    for own in by_analyser.values():
        with steps.next():
            _take_lines(sheet, actor, own)
            transaction.set_rollback(True)
    # Each of those transactions has made its sites anew, but a site is new only once.
    new_sites: set[str] = set()
    for line in lines:
        if line.made and "sites" in dict(line.made):
            if (code := sheet.text(line.row, "site").casefold()) in new_sites:
                line.made = [thing for thing in line.made if thing[0] != "sites"]
            new_sites.add(code)
    _doubt_repeated_serial_numbers(sheet, lines)
    return _report(sheet, lines)


def _doubt_repeated_serial_numbers(sheet: Sheet, lines: list[_Line]) -> None:
    """Compare the file's new analysers with each other, since the preview tries each of them alone."""
    holders: dict[str, str] = {}
    for line in (line for line in lines if "analysers" in dict(line.made or ())):
        code, serial_number = sheet.text(line.row, "analyser"), sheet.text(line.row, "serial_number")
        if (key := likeness(serial_number)) and holders.setdefault(key, code) != code:
            line.doubts = [*line.doubts, duplicates.repeated_serial_number(serial_number, holders[key])]


def _report(sheet: Sheet, lines: list[_Line]) -> dict[str, Any]:
    made: Counter[str] = Counter()
    sample = []
    for line in lines:
        if line.made is not None:
            made.update([sort for sort, _pk in line.made if sort != "models"] or ["known"])
            times = (show_time(time, time.tzinfo) if time else "" for time in (line.start, line.end))
            sample.append([sheet.text(line.row, "site"), sheet.text(line.row, "analyser"), *times])
    doubts = [(line.row.line, doubt) for line in lines for doubt in line.doubts]
    sheet.warnings += [_("Line %(line)d: %(doubt)s") % {"line": line, "doubt": doubt} for line, doubt in doubts[:SHOWN]]
    labels = {
        "sites": _("New sites"),
        "analysers": _("New analysers"),
        "stays": _("New installations"),
        "known": _("Stored before"),
    }
    return {
        "counts": [(label, made[key]) for key, label in labels.items()],
        "new": made.total() - made["known"],
        "heads": [_("Site"), _("Analyser"), _("Installed"), _("Removed")],
        "sample": sample[:SHOWN],
    }
