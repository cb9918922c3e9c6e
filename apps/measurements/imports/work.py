"""What the jobs do with an upload. Importing this module loads the reader."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _

from apps.analysers.models import Analyser
from apps.core import audit, files, jobs
from apps.measurements import reader
from apps.measurements.clock import instant, without_summer_time
from apps.measurements.imports import history, readings, register, runs
from apps.measurements.imports.columns import targets_of
from apps.measurements.imports.models import Mapping, Upload
from apps.measurements.imports.sheet import Sheet
from apps.measurements.imports.uploads import remember, source_of
from apps.measurements.ratifications.foresight import overlap_warnings
from apps.measurements.reader import Question, Series
from apps.measurements.services.batches import not_installed
from apps.measurements.services.freshness import ensure_fresh
from apps.measurements.services.intake import Intake
from apps.metrology.errors import InputError

State = Upload.State


@contextmanager
def _on_disk(upload: Upload) -> Iterator[Path]:
    with TemporaryDirectory() as folder:
        path = Path(folder) / "upload"
        with path.open("wb") as target:
            target.writelines(files.chunks(upload.file))
        jobs.report_progress(20)
        yield path


def _analyser(upload: Upload) -> Analyser:
    return Analyser.objects.select_related("site").get(pk=upload.analyser_id or 0)


def _sign(upload: Upload, path: Path) -> None:
    try:
        upload.signature = reader.open_table(path).signature
    except Question as question:
        upload.signature = hashlib.sha256(repr(question.choices).encode()).hexdigest()[:16]


def _recall(upload: Upload) -> dict[str, Any]:
    """Takes up the options of the last file with this layout and analyser, in place of another analyser's."""
    source, before = source_of(upload), upload.preview.get("recalled", {"source": "", "options": {}})
    if source == before["source"]:
        return before
    own = {key: value for key, value in upload.options.items() if before["options"].get(key) != value}
    known = Mapping.objects.filter(source=source).values_list("options", flat=True).first() or {}
    columns = known.get("columns", {}) | own.get("columns", {})
    upload.options = known | own | ({"columns": columns} if columns else {})
    return {"source": source, "options": {key: value for key, value in known.items() if key not in own}}


def _asked(upload: Upload, question: Question) -> dict[str, Any]:
    answers = [(question.option, choice) for choice in question.choices]
    if question.option == "repeated_hour" and upload.analyser:
        answers.append(("time_zone", str(without_summer_time(readings.zone_of(upload.analyser)))))
    if question.option == "time_zone" and question.line and upload.analyser:
        answers.append(("skipped_hour", "reject"))
    return {"text": question.text, "answers": answers}


def _look(upload: Upload, path: Path, found: dict[str, Any]) -> None:
    """Fills `found` as it goes, since the columns are needed to answer a question."""
    options = upload.options
    if upload.kind in (Upload.Kind.CHECKS, Upload.Kind.REGISTER):
        sheet = Sheet(path, options, targets_of(upload.kind))
        found |= {"mapping": sheet.mapping, "sheets": sheet.table.sheets}
        sheet.require_sound()
        look = register.preview if upload.kind == Upload.Kind.REGISTER else history.preview
        found |= look(sheet, upload.uploaded_by)
        found |= sheet.report()
        return
    with suppress(InputError):
        table = reader.open_table(
            path,
            options.get("sheet", ""),
            [options["column"]] if options.get("column") else [],
            options.get("encoding", ""),
        )
        found |= {"columns": list(table.samples()), "sheets": table.sheets}
    if upload.kind == Upload.Kind.RUN:
        found |= runs.preview(path, _analyser(upload), options)
        return
    series = readings.read(path, analyser := _analyser(upload), options)
    series.warnings += not_installed(analyser, list(analyser.installations.all()), series.ends)
    covered = instant(series.ends[0] - series.interval_s), instant(series.ends[-1])
    series.warnings += overlap_warnings(analyser, [covered])
    jobs.report_progress(80)
    found |= series.summary() | {"figure": readings.figure(series)}
    found["new"] = found["valid"]
    found["counts"] = [
        (_("Valid readings"), found["valid"]),
        (_("Without a value"), found["missing"]),
        (_("Flagged in the file"), found["flagged"]),
    ]


def preview(upload: Upload) -> None:
    found: dict[str, Any] = {}
    with _on_disk(upload) as path:
        try:
            if not upload.revision:
                _sign(upload, path)
            found["recalled"] = _recall(upload)
            _look(upload, path, found)
            state = State.READY
        except Question as question:
            state, found["question"] = State.ASKING, _asked(upload, question)
        except InputError as error:
            state, found["error"] = State.REFUSED, " ".join(error.errors.values())
    unchanged = Upload.objects.filter(pk=upload.pk, revision=upload.revision, state=State.READING)
    unchanged.update(state=state, preview=found, options=upload.options, signature=upload.signature)


def store(upload: Upload) -> None:
    """Read the file, and compare its readings with the stored ones, before the transaction that stores it opens."""
    with _on_disk(upload) as path:
        if upload.kind != Upload.Kind.READINGS:
            sheet = Sheet(path, upload.options, targets_of(upload.kind))
            jobs.report_progress(60)
            _store_once(upload, partial(_store_sheet, upload, sheet))
            return
        series = readings.read(path, analyser := _analyser(upload), upload.options)
    jobs.report_progress(60)
    adjusted = upload.options["adjusted"] == "yes"
    with closing(readings.intake_of(upload.uploaded_by, analyser, series, upload.file, adjusted)) as intake:
        jobs.report_progress(90)
        _store_once(upload, partial(_store_series, upload, series, intake))
    ensure_fresh(analyser)


@transaction.atomic
def _store_once(upload: Upload, write: Callable[[], dict[str, Any]]) -> None:
    """Of two runs of the same job, only one finds the upload still waiting."""
    waiting = Upload.objects.filter(pk=upload.pk, revision=upload.revision, state=State.STORING)
    if waiting.select_for_update(no_key=True).values_list("pk").first():
        upload.preview |= write()
        upload.save(update_fields=["preview", "batch"])
        audit.change(upload.uploaded_by, "upload.stored", upload, state=State.STORED, options=upload.options)
        remember(upload.uploaded_by, upload)


def _store_series(upload: Upload, series: Series, intake: Intake) -> dict[str, Any]:
    receipt = intake.store()
    upload.batch = receipt.batch
    labels = {"stored": _("New readings"), "duplicates": _("Stored before"), "conflicts": _("Conflicts")}
    outcome = readings.outcome(series, receipt)
    return outcome | {"counts": [(label, outcome[key]) for key, label in labels.items()]}


def _store_sheet(upload: Upload, sheet: Sheet) -> dict[str, Any]:
    sheet.require_sound()
    if upload.kind == Upload.Kind.REGISTER:
        report = register.take(sheet, upload.uploaded_by)
    else:
        report, checks = history.take(sheet, upload.uploaded_by)
        upload.checks.add(*checks)
    if set(sheet.faults) - {row["line"] for row in upload.preview["rejected"]}:
        raise InputError(
            "", _("The records have changed since the preview, and more rows are at fault. Read the file again.")
        )
    return report | sheet.report()
