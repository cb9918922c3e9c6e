"""The audit pack's ZIP: its files, their index and their checksums."""

import hashlib
import heapq
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from django.conf import settings
from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.calibrations import tables
from apps.calibrations.models import Attachment, Check, LogEntry
from apps.core import files
from apps.core.exports import csv_chunks
from apps.core.models import AuditEvent, Network
from apps.core.tables import Column, Table, export_rows
from apps.core.trail.limits import Reader
from apps.core.trail.views import AUDIT_COLUMNS
from apps.measurements import exports
from apps.measurements.aggregates import Series
from apps.metrology.uncertainty.budget import STANDARDS
from apps.reports.audit import decisions, documents
from apps.reports.audit.answers import answers
from apps.reports.audit.period import Period
from apps.reports.kinds import KINDS, calibration
from apps.reports.models import AuditPack, Report
from apps.reports.outdated import Standings

CHECKSUMS, INDEX = "SHA256SUMS", "index.html"
EVENTS_PER_QUERY = 500


@dataclass(frozen=True)
class Item:
    path: str
    about: str
    content: Iterable[bytes]


def _safe(name: str) -> str:
    """A name that every file system takes, and that sha256sum reads without escapes."""
    return re.sub(r"[^A-Za-z0-9._-]+", "_", name).strip(".")[-100:]


def _csv(name: str, about: str, columns: Sequence[Column], rows: Iterable[Any]) -> Item:
    return Item(f"tables/{name}.csv", about, csv_chunks(*export_rows(columns, rows)))


def _reports(reports: list[Report], standings: Standings) -> Iterator[Item]:
    for report in reports:
        folder = "certificates/calibration" if report.kind == calibration.KIND.key else "reports"
        state = _("This report is outdated") if standings.changes(report) else ""
        about = " · ".join(filter(None, [str(KINDS[report.kind].label), report.subject_name, report.conclusion, state]))
        if report.file:
            yield Item(f"{folder}/{_safe(report.number)}.pdf", about, files.chunks(report.file))


def _certificates(found: dict[str, Any]) -> list[Any]:
    return list(dict.fromkeys(use.certificate for use in found["gases"].rows if use.certificate))


def _uploads(period: Period, certificates: list[Any]) -> Iterator[Item]:
    for one in (one for one in certificates if one.file):
        about = f"{_('Gas certificate')} {one} · {one.gas} · {one.issuer} · {one.get_state_display()}"
        yield Item(f"certificates/gases/{one.pk}-{_safe(one.file.name)}", about, files.chunks(one.file))
    entries = period.own(LogEntry.objects.filter(state=LogEntry.State.CURRENT))
    attached = Attachment.objects.filter(record__in=period.checks()) | Attachment.objects.filter(entry__in=entries)
    for upload in attached.select_related("file"):
        path = f"attachments/{upload.pk}-{_safe(upload.file.name)}"
        yield Item(path, str(upload.record or upload.entry), files.chunks(upload.file))


def _events(period: Period, decided: list[decisions.DecisionTable]) -> Iterator[AuditEvent]:
    """Yield the site's events of the year, later ones about the year's records, and all about its decisions."""
    last_id, reader = None, Reader([period.site.pk])
    for event in heapq.merge(
        _site_events(reader, period), _decision_events(reader, decided), key=lambda event: event.pk
    ):
        if event.pk != last_id:
            yield reader.as_seen(event)
        last_id = event.pk


def _decision_events(reader: Reader, decided: list[decisions.DecisionTable]) -> Iterator[AuditEvent]:
    ids = sorted(decisions.event_ids(decided))
    for first in range(0, len(ids), EVENTS_PER_QUERY):
        yield from reader.marked(AuditEvent.objects.filter(pk__in=ids[first : first + EVENTS_PER_QUERY])).order_by("pk")


def _site_events(reader: Reader, period: Period) -> Iterator[AuditEvent]:
    ids = {
        str(pk) for model in (Check, LogEntry) for pk in period.own(model.objects.all()).values_list("pk", flat=True)
    }
    events, end = reader.events().filter(at__gte=period.start).order_by("pk"), period.end
    for event in events.iterator(chunk_size=EVENTS_PER_QUERY):
        if event.at < end or event.object_id in ids or str((event.after or {}).get("record")) in ids:
            yield event


def _tables(period: Period, found: dict[str, Any]) -> Iterator[Item]:
    related = ("analyser", "site", "recorded_by")
    checks = period.own(Check.objects.select_related(*related, "evaluation")).iterator(chunk_size=500)
    yield _csv("checks", _("Every check, also corrected and withdrawn ones"), tables.CHECKS, checks)
    yield _csv("log-book", _("The log book"), tables.LOG, period.own(LogEntry.objects.select_related(*related)))
    for name, key, about in (
        ("overdue", "late", _("Checks that were overdue")),
        ("faults", "failures", _("What failed, and what was done")),
        ("non-conformities", "failed_checks", _("Each failed check of those faults")),
        ("gases", "gases", _("The gases used, with their certificates")),
        ("objectives", "objectives", _("Uncertainty and data capture against their objectives")),
    ):
        yield _csv(name, about, found[key].columns, found[key].rows)
    for name, key, about in (
        ("non-conformities-brought", "brought", _("Failures elsewhere that an analyser brought with it")),
        ("failed-surveillance-tests", "failed_tests", _("Failed surveillance tests and weekly range checks")),
    ):
        if found[key].rows:
            yield _csv(name, about, found[key].columns, found[key].rows)
    decided = decisions.tables(period)
    for table in decided:
        yield _csv(table.name, table.about, table.columns, table.rows(period))
    yield _csv("audit-trail", _("The site's audit events"), AUDIT_COLUMNS, _events(period, decided))


def _values(period: Period) -> Iterator[Item]:
    for standard in sorted({stay.analyser.standard for stay in period.stays}):
        series = Series.of_site(period.site, standard)
        lines = exports.lines(
            series, period.site.code, "hour", exports.begun(series, "hour", period.first, period.last)
        )
        about = _("Hourly values of %s") % series.method.pollutant
        yield Item(f"tables/hourly-{_safe(standard)}.csv", about, csv_chunks(exports.HEADER, lines))


def _missing(period: Period, reports: list[Report], certificates: list[Any]) -> Iterator[str]:
    have = {(one.kind, one.parameters.get("standard") or one.subject_id) for one in reports}
    stays = [stay for stay in period.stays if stay.analyser.standard in STANDARDS]
    for stay in (stay for stay in stays if ("suitability", str(stay.pk)) not in have):
        yield _("No suitability report has been issued for %s.") % stay
    for standard, pollutant in {stay.analyser.standard: stay.analyser.method.pollutant for stay in stays}.items():
        if ("data", standard) not in have:
            yield _("No data report has been issued for %s.") % pollutant
    for one in (one for one in certificates if not one.file):
        yield _("No scan is stored of certificate %(number)s of %(gas)s.") % {"number": one, "gas": one.gas}


def _unlinked(value: Any) -> Any:
    """The index is read away from AirQA."""
    if isinstance(value, Table):
        return Table([replace(column, link=None) for column in value.columns], value.rows)
    return value


def _index(context: dict[str, Any]) -> bytes:
    """Without icons, which point at AirQA's own static files."""
    return re.sub(r'<svg class="icon".*?</svg>', "", render_to_string("reports/audit/index.html", context)).encode()


def _add(archive: ZipFile, path: str, content: Iterable[bytes]) -> str:
    info, digest = ZipInfo(path, timezone.localtime().timetuple()[:6]), hashlib.sha256()
    info.compress_type, info.external_attr = ZIP_DEFLATED, 0o644 << 16
    with archive.open(info, "w") as member:
        for chunk in content:
            member.write(chunk)
            digest.update(chunk)
    return f"{digest.hexdigest()}  {path}\n"


def write(target: IO[bytes], pack: AuditPack, period: Period, head: str, progress: Callable[[float], None]) -> None:
    found, reports = answers(period), documents.reports(period)
    certificates, standings = _certificates(found), Standings()
    items = [*_reports(reports, standings), *_uploads(period, certificates), *_tables(period, found), *_values(period)]
    context = {name: _unlinked(value) for name, value in found.items()} | {
        **{"pack": pack, "network": Network.get(), "head": head, "items": items, "now": timezone.now()},
        **{"missing": list(_missing(period, reports, certificates)), "offline": True},
        "outdated": [(report, changes) for report in reports if (changes := standings.changes(report))],
        "base": settings.BASE_URL,
    }
    with ZipFile(target, "w") as archive:
        sums = [_add(archive, INDEX, [_index(context)])]
        for number, item in enumerate(items, 1):
            sums.append(_add(archive, item.path, item.content))
            progress(number / len(items))
        _add(archive, CHECKSUMS, ["".join(sums).encode()])
