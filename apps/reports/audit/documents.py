"""The PDFs that belong in a site's audit pack for a year."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

from django.db.models import Max

from apps.analysers.methods import calibration_kinds
from apps.analysers.models import Analyser
from apps.calibrations.models import Check
from apps.core import jobs
from apps.core.models import AuditEvent
from apps.reports import services
from apps.reports.audit.period import Period
from apps.reports.kinds import KINDS, analyser_file, calibration
from apps.reports.kinds.base import Kind
from apps.reports.models import AuditPack, Report
from apps.reports.outdated import Standings
from apps.surveillance.models import SurveillanceTest


def calibrations(period: Period) -> list[Check]:
    """Those of the period, and those in force when it began."""
    current = Check.objects.filter(state=Check.State.CURRENT, kind__in=calibration_kinds())
    current = current.select_related("analyser", "site")
    return list(dict.fromkeys([*period.calibrations_before, *period.own(current)]))


def _file_parameters(period: Period) -> dict[str, Any]:
    return {"site": period.site.code, "year": period.first.year}


def _latest(kind: Kind, subject: Analyser | Check, parameters: dict[str, Any]) -> Report | None:
    reports = Report.objects.filter(kind=kind.key, subject_id=str(subject.pk), draft=False)
    return next((report for report in reports if report.present_parameters == parameters), None)


def _is_behind(report: Report, newest_event_at: datetime | None) -> bool:
    """Tell whether this is an analyser file that is outdated, or may lack the site's newest records or approvals."""
    if report.kind != analyser_file.KIND.key or report.issued_at is None:
        return False
    return bool((newest_event_at and report.issued_at < newest_event_at) or Standings().changes(report))


def issue_missing(period: Period, progress: Callable[[float], None]) -> None:
    """Certificates and analyser files only print what is on record, so AirQA issues them itself.

    A suitability or data report is the network's own statement, and is never issued here.
    """
    events = AuditEvent.objects.filter(site_id=period.site.pk, at__gte=period.start)
    changed_at = events.exclude(object_type__in=[one._meta.label_lower for one in (Report, AuditPack)])
    newest = changed_at.aggregate(at=Max("at"))["at"]
    analysers = dict.fromkeys(stay.analyser for stay in period.stays)
    wanted: list[tuple[Kind, Any, dict[str, Any]]] = [
        *((calibration.KIND, one, {}) for one in calibrations(period)),
        *((analyser_file.KIND, one, _file_parameters(period)) for one in analysers),
    ]
    for number, (kind, subject, parameters) in enumerate(wanted, 1):
        report = _latest(kind, subject, parameters)
        # A move that was entered late leaves a certificate that names the site before it.
        misplaced = report and kind is calibration.KIND and report.site_id != subject.site_id
        if report is None or report.state == Report.State.FAILED or misplaced or _is_behind(report, newest):
            with jobs.held():
                report = services.request_report(None, kind, subject, **parameters)
        services.produce(str(report.pk))
        progress(number / len(wanted))


def reports(period: Period) -> list[Report]:
    """Issued, final and not replaced. One that names no year goes in unless it is about another time."""
    certified = [str(one.pk) for one in calibrations(period)]
    stays = {str(stay.pk) for stay in period.stays}
    issued = Report.objects.filter(state=Report.State.READY, draft=False).select_related("file", "site", "standing")
    own = issued.filter(site=period.site).exclude(kind=calibration.KIND.key)
    models = {stay.analyser.model_id for stay in period.stays} - {None}
    tests = SurveillanceTest.objects.filter(performed_at__gte=period.start, performed_at__lt=period.end)
    tested = {str(pk) for pk in tests.filter(site=period.site, state="current").values_list("pk", flat=True)}

    def belongs(report: Report) -> bool:
        if report.kind == analyser_file.KIND.key:
            return report.present_parameters == _file_parameters(period)
        if report.kind == "suitability":
            return report.subject_id in stays
        if report.kind == "surveillance":
            return report.subject_id in tested
        return report.parameters.get("year", period.first.year) == period.first.year

    approvals = KINDS["type_approval"].model._default_manager.filter(model__in=models).values_list("pk", flat=True)
    found = own | issued.filter(kind=calibration.KIND.key, subject_id__in=certified)
    found |= issued.filter(kind="type_approval", subject_id__in=[str(pk) for pk in approvals])
    return [
        one for one in found.prefetch_related("reissues").order_by("number") if belongs(one) and not one.replaced_by
    ]
