"""Puts the parts of the analyser file together."""

from datetime import timedelta
from typing import Any

from django.db.models import Q
from django.utils.translation import gettext as _

from apps.analysers.models import Analyser, Installation, Outage
from apps.analysers.selectors import analyser_facts, model_facts
from apps.calibrations import presentation, requirements
from apps.calibrations.models import Check, LogEntry, NonConformity, Review, Verdict
from apps.comparisons.participation import Participation, participations
from apps.control_charts.selectors import chart_data
from apps.core import audit
from apps.core.display import INFO, WARN, Badge
from apps.core.times import start_of
from apps.faults.models import Fault
from apps.metrology.intervals import Interval
from apps.metrology.methods import Method
from apps.metrology.surveillance.failures import CLOSED
from apps.reports import figures
from apps.reports.kinds.analyser_file import checks
from apps.reports.kinds.analyser_file.scope import Scope
from apps.reports.kinds.base import Content
from apps.reports.models import Report
from apps.surveillance import selectors as surveillance
from apps.surveillance.position import position

CHARTED = Interval(months=24)
ENDED_LISTED = 100


def _history(stays: list[Installation], outages: list[Outage]) -> list[tuple[Any, str, str]]:
    events: list[tuple[Any, str, str]] = []
    for stay in stays:
        events += [(stay.installed_at, _("Installed at %s") % stay.site, stay.note)]
        events += [(stay.removed_at, _("Removed from %s") % stay.site, "")]
    for outage in outages:
        events += [(outage.started_at, _("Out of service"), outage.reason), (outage.ended_at, _("Back in service"), "")]
    return sorted((event for event in events if event[0]), key=lambda event: event[0])


def _procedures(method: Method) -> list[tuple[str, str, str, str]]:
    return [
        (
            _(spec.label),
            spec.clause,
            str(spec.interval or "–"),
            "; ".join(f"{_(one.label)}: {presentation.criterion_text(method, one)}" for one in spec.criteria),
        )
        for spec in method.offered(manifold=True)
    ]


def _charts(scope: Scope, rows: list[checks.Row]) -> list[dict[str, Any]]:
    if not rows:
        return []
    since = max(scope.start, start_of(CHARTED.before(scope.day(rows[-1].performed_at)), scope.zone))
    return [
        {
            "label": chart.label,
            "plot": figures.control_chart(chart, scope.zone),
            "first": str(scope.day(chart.points[0].at)),
            "last": str(scope.day(chart.points[-1].at)),
            "count": len(chart.points),
            "signals": len(chart.signals),
            "out_of_control": chart.out_of_control,
        }
        for chart in chart_data(scope.analyser, since, scope.end, scope.site)
        if chart.points
    ]


def _failures(scope: Scope) -> list[NonConformity]:
    found = scope.analyser.nonconformities.filter(record__in=scope.checks()).exclude(state=NonConformity.State.VOID)
    related = ("record__analyser", "record__site", "record__evaluation", "remedy__analyser", "remedy__site")
    return list(found.select_related(*related, "closure__closed_by", "fault").order_by("opened_at"))


def _other_faults(scope: Scope, stays: list[Installation], failures: list[NonConformity]) -> list[Fault]:
    """Return the faults that bore on its data without a failed check of its own, such as its manifold's."""
    stretches = scope.analyser.stretches.filter(installation__in=stays, start__lt=scope.end)
    faults = Fault.objects.filter(pk__in=stretches.exclude(end__lte=scope.start).values("fault"))
    listed = {failure.fault_id for failure in failures}
    return [
        fault for fault in faults.select_related("analyser", "site").order_by("opened_at") if fault.pk not in listed
    ]


def _comparisons(scope: Scope) -> list[Participation]:
    """Release 0.1 filed no check for one without any En number, so its day alone places it."""
    days = scope.day(scope.start), scope.day(scope.end - timedelta.resolution)
    within = Q(record__in=scope.checks()) | Q(record=None, comparison__held_on__range=days)
    return participations(scope.analyser.participations.filter(within))[::-1]


def _of_a_monitor(scope: Scope) -> list[tuple[Any, str, str]]:
    """Its calibration functions and surveillance tests, which belong to its history (Annex C)."""
    if not scope.analyser.method.stack:
        return []
    functions = scope.own(surveillance.current_functions(scope.analyser))
    tests = surveillance.wholes(scope.own(scope.analyser.surveillance_tests.filter(state=surveillance.CURRENT)))
    remedies = scope.own(scope.analyser.surveillance_remedies.filter(state=surveillance.CURRENT))
    names = {False: _("Calibration function"), True: _("Valid range extended")}
    return [
        *(
            (f.performed_at, names[bool(f.extended_by_id)], f"{f.formula}; {f.valid_range}; {f.reference}")
            for f in functions
        ),
        *((one.test.performed_at, _("Annual surveillance test"), str(one.badge)) for one in tests),
        *((remedy.performed_at, _("Cause and remedy"), f"{remedy.cause} · {remedy.action}") for remedy in remedies),
    ]


def _ended(records: Any) -> list[Any]:
    return list(records.exclude(state=Check.State.CURRENT).select_related("correction", "site"))


def build(report: Report, analyser: Analyser) -> Content:
    scope = Scope.of(report, analyser)
    stays, rows, failures = scope.stays(), checks.rows_of(scope), _failures(scope)
    entries = list(scope.entries(stays).filter(state=LogEntry.State.CURRENT))
    ended = sorted([*_ended(scope.checks()), *_ended(scope.entries(stays))], key=lambda one: one.performed_at)
    corrections = [(one, one.withdrawal_reason or one.correction.reason) for one in ended]
    usual, history = requirements.unadjusted(analyser), _history(stays, scope.outages())
    history = sorted(history + _of_a_monitor(scope), key=lambda event: event[0])
    adjustments = [(one, presentation.adjustment_text(usual, one)) for one in scope.adjustments()]
    comparisons, other_faults = _comparisons(scope), _other_faults(scope, stays, failures)
    counts = {
        "checks": len(rows),
        "failed": sum(row.verdict == Verdict.ACTION for row in rows),
        "show_nothing": sum(row.shows_nothing for row in rows),
        "approved": sum(row.review == Review.APPROVED for row in rows),
        "open": sum(one.is_open for one in failures),
        "entries": len(entries),
        "ended": len(ended),
    }
    context = {
        **{"scope": scope, "counts": counts, "history": history, "entries": entries, "adjustments": adjustments},
        "identity": [
            (_("Code"), analyser.code),
            *analyser_facts(analyser),
            *(model_facts(analyser.model) if analyser.model else [(_("Model"), "")]),
            (_("Notes"), analyser.notes),
        ],
        "procedures": _procedures(usual),
        "sections": checks.sections(scope, rows),
        "comparisons": comparisons,
        "charts": _charts(scope, rows),
        "failures": [(one, presentation.headline(one.record.evaluation)) for one in failures],
        "other_faults": other_faults,
        "corrections": corrections[-ENDED_LISTED:],
    }
    data = {
        **{"standard": usual.name, "unit": usual.unit, "counts": counts},
        "analyser": audit.snapshot(analyser, ("code", "serial_number", "range_max")),
        "model": analyser.model and audit.snapshot(analyser.model),
        "history": [dict(zip(("at", "event", "note"), event, strict=True)) for event in history],
        "checks": [row._asdict() for row in rows],
        "comparisons": [one.as_data() for one in comparisons],
        "log": [audit.snapshot(one, ("id", "performed_at", "kind", "text", "review")) for one in entries],
        "nonconformities": [
            audit.snapshot(failure, ("id", "record", "state", "remedy")) | {"decision": failure.decision}
            for failure in failures
        ],
        "other_faults": [{"id": fault.pk, "what": fault.label, "state": fault.state} for fault in other_faults],
        "corrections": [{"record": one.pk, "state": one.state, "reason": why} for one, why in corrections],
        "adjustments": [audit.snapshot(one) for one, _text in adjustments],
    }
    conclusion = _conclusion(scope, counts["open"], [*(failure.fault for failure in failures), *other_faults])
    rests_on = [analyser, *stays, *entries, *failures, *(one.evaluation for one in comparisons)]
    return Content(context, data, rests_on, {Check: [row.id for row in rows]}, conclusion, contents=_contents())


def _conclusion(scope: Scope, open_here: int, faults: list[Fault | None]) -> Badge:
    if open_here:
        return Badge(WARN, _("Open non-conformities"))
    if fault := next((fault for fault in faults if fault and fault.is_open), None):
        return Badge(WARN, _("Fault %s is open") % fault)
    if scope.analyser.method.stack:
        found = position(scope.analyser)
        for test in (failure.test for failure in found.failures if failure.state != CLOSED):
            if test.performed_at < scope.end and scope.site in (None, test.site):
                return Badge(WARN, _("A surveillance test failed, and is not made good"))
        demand = found.open_demand
        if demand and demand.week.ends_at <= scope.end and scope.site in (None, demand.week.site):
            return Badge(WARN, _("The weekly range check calls for a new calibration"))
    return Badge(INFO, _("No open non-conformity"))


def _contents() -> list[Any]:
    return [
        ("identity", _("Identification")),
        ("history", _("History")),
        ("procedures", _("Required checks")),
        ("checks", _("Checks and calibrations")),
        ("comparisons", _("Inter-laboratory comparisons")),
        ("charts", _("Control charts")),
        ("interventions", _("Interventions and non-conformities")),
    ]
