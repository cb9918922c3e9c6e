"""The demo's reviews, and the documents that an auditor asks for."""

from airqa_web.demo.world import World
from apps.calibrations.models import Check, LogEntry, Verdict
from apps.calibrations.review.services import approve, send_back
from apps.reports.kinds import KINDS
from apps.reports.services import request_report

WAITING_DAYS = 21


def load(world: World) -> None:
    manager, analyser = world.users["manager"], world.analysers["CO-07"]
    current = Check.objects.filter(state=Check.State.CURRENT)
    for records in (current, LogEntry.objects.all()):
        approve(manager, list(records.filter(performed_at__lt=world.ago(WAITING_DAYS)).values_list("pk", flat=True)))
    doubtful = current.filter(analyser__code="CO-01", kind="zero_span", verdict=Verdict.PASS).latest("performed_at")
    send_back(manager, doubtful, "The station's sheet gives another span reading. Please compare the two.")
    request_report(manager, KINDS["analyser_file"], analyser)
    request_report(manager, KINDS["calibration"], current.filter(analyser=analyser, kind="calibration").last())
