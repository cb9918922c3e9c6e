"""Checks, log entries, gas certificates and uncertainty budgets as inputs of reports."""

from collections.abc import Callable, Iterator
from datetime import date, datetime, timedelta
from itertools import groupby
from typing import Any

from django.db.models import Q, QuerySet
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import ngettext_lazy

from apps.analysers.models import Analyser, AnalyserModel, Installation
from apps.calibrations.gases.uses import changed_under
from apps.calibrations.models import IS_EVIDENCE, NAMES_GAS, Adjustment, Check, LogEntry
from apps.certificates.gases.models import GasCertificate
from apps.control_charts.models import SetUp
from apps.core.times import EARLIEST
from apps.reports.inputs.history import Change, Input, events_about, events_after
from apps.reports.models import Report
from apps.reports.sources import cited
from apps.sites.conditions.selectors import in_force
from apps.sites.models import Site
from apps.uncertainty.models import Budget, days_in_place
from apps.uncertainty.presentation import summary
from apps.uncertainty.records import KINDS as BUDGET_KINDS

CHECKS_ADDED = ngettext_lazy(
    "One check was added to its period afterwards: %(names)s.",
    "%(count)d checks were added to its period afterwards: %(names)s.",
    "count",
)
CHECKS_ENDED = ngettext_lazy(
    "One check that it rests on was corrected, withdrawn or moved: %(names)s.",
    "%(count)d checks that it rests on were corrected, withdrawn or moved: %(names)s.",
    "count",
)
CHECKS_JUDGED = ngettext_lazy(
    "One check, or its gases, has been judged again: %(names)s.",
    "%(count)d checks, or their gases, have been judged again: %(names)s.",
    "count",
)


def check_changes(
    report: Report, checks: QuerySet[Check], belongs: Callable[[Check], bool] = lambda check: True
) -> Iterator[Change]:
    """Compare these checks, which must include corrected and withdrawn ones. Approving a check changes nothing."""
    return Input(
        _("Check"),
        checks.select_related("analyser", "site"),
        counts=lambda check: check.is_current and belongs(check),
        fields=("evaluation", "gas_flags"),
        added=CHECKS_ADDED,
        removed=CHECKS_ENDED,
        changed=CHECKS_JUDGED,
    ).changes(report)


def checks_in_force(report: Report, analyser: Analyser, start: datetime, until: datetime) -> Q:
    """Select the analyser's checks of a period, and the calibration and lack-of-fit test that it began with."""
    wanted = Q(performed_at__gte=start)
    known = analyser.checks.filter(IS_EVIDENCE, performed_at__lt=start, received_at__lte=report.as_of)
    for kind in sorted(BUDGET_KINDS):
        # Whatever was in force then, or is now, is no older than the last one that was known then and still stands.
        oldest = known.filter(kind=kind).values_list("performed_at", flat=True).last()
        wanted |= Q(kind=kind, performed_at__gte=oldest or EARLIEST)
    return Q(analyser=analyser, performed_at__lt=until) & wanted


def entry_changes(report: Report, entries: QuerySet[LogEntry]) -> Iterator[Change]:
    return Input(_("Log entry"), entries, counts=lambda entry: entry.is_current).changes(report)


def shared_fault_changes(report: Report, analyser: Analyser, until: datetime) -> Iterator[Change]:
    """Compare what else has opened a fault on the analyser: malfunctions, and tests that failed on a neighbour."""
    failed = Check.objects.filter(nonconformity__fault__analysers=analyser, performed_at__lt=until)
    yield from check_changes(report, failed.exclude(analyser=analyser))
    yield from entry_changes(report, LogEntry.objects.filter(fault__analysers=analyser, performed_at__lt=until))


def chart_changes(report: Report, analyser: Analyser, until: datetime) -> Iterator[Change]:
    set_ups = SetUp.objects.filter(analyser=analyser, valid_from__lt=until)
    return Input(
        _("Set-up of a control chart"),
        set_ups,
        counts=lambda set_up: set_up.valid_from < until,
        deleted=Q(before__analyser=analyser.pk),
    ).changes(report)


def certificate_changes(report: Report) -> Iterator[Change]:
    """Name the gas certificates under the report's checks and budgets that were corrected or withdrawn since."""
    ended = GasCertificate.objects.filter(ended_at__gt=report.as_of).select_related("gas__site")
    if not ended.exists():
        return
    checks = Check.objects.filter(NAMES_GAS).select_related("site")
    checks = checks.filter(analyser=report.analyser_id) if report.analyser_id else checks
    under_checks = changed_under(cited(report, checks), report.as_of)
    under_budgets = ended.filter(budgets__in=cited(report, Budget.objects.all()).values("pk"))
    for certificate in dict.fromkeys([*under_checks, *under_budgets]):
        # The report itself names a certificate that had ended before it was issued.
        if certificate.ended_at and certificate.ended_at > report.as_of:
            sentences = [certificate.change_text, _("Reason: %s") % certificate.end_reason]
            sentences += [_("Assessment: %s") % certificate.assessment] if certificate.assessment else []
            yield Change(" ".join(sentences), certificate.get_absolute_url())


def budget_changes(report: Report, stay: Installation, until: datetime) -> Iterator[Change]:
    """Compare the figures of the register that the installation's budget uses, and then the budget itself.

    A budget is only worked out when someone asks for it, so the stored ones alone would miss a change.
    """
    sentence = _("An input of the uncertainty budget changed (%(fields)s): %(names)s.")
    used = cited(report, stay.budgets.all()).last()
    first = max(days_in_place(stay)[0], (used and used.period_start) or date.min)
    last = (until - timedelta(microseconds=1)).astimezone(stay.site.zone).date()
    if _ranges(stay.site, first, last, report) != _ranges(stay.site, first, last):
        text = sentence % {"fields": _("conditions"), "names": stay.site}
        yield Change(text, reverse("site-conditions", args=[stay.site.code]))
    model = AnalyserModel.objects.filter(pk=stay.analyser.model_id or 0)
    figures = ("characteristics", "tested_ranges", "certification_range")
    yield from Input(_("Model"), model, fields=figures, changed=sentence).changes(report)
    # The budget of a running installation follows each new calibration, which is no change to the report's time.
    if used is None or not (used.review_year or (stay.removed_at and stay.removed_at <= until)):
        return
    newest = stay.budgets.filter(review_year=used.review_year).last() or used
    before, after = summary(used), summary(newest)
    if before != after:
        text = _("The expanded uncertainty of %(code)s has changed from “%(before)s” to “%(after)s”.")
        yield Change(text % {"code": stay.analyser, "before": before, "after": after}, newest.get_absolute_url())


def _ranges(site: Site, first: date, last: date, known_to: Report | None = None) -> list[dict[str, Any]]:
    """Return the site's conditions during these days, as they are on record now or were at a report's issue."""
    entries = list(site.conditions_history.all())
    if known_to is None:
        standing = [entry for entry in entries if entry.is_current]
    elif known_to.as_of < entries[0].recorded_at:
        # The report is older than the history, so what it knew is what the next edit of the site replaced.
        edits = next(events_about(Site.objects.filter(pk=site.pk), events_after(known_to))).order_by("pk")
        befores = (before or {} for before in edits.values_list("before", flat=True))
        return [next((before["conditions"] for before in befores if "conditions" in before), site.conditions)]
    else:
        at = known_to.as_of
        standing = [
            entry for entry in entries if entry.recorded_at <= at and (entry.is_current or at < (entry.ended_at or at))
        ]
    return [ranges for ranges, _same in groupby(entry.conditions for entry in in_force(standing, first, last))]


def reason_changes(
    report: Report, analyser: Analyser, start: datetime, until: datetime, **only: Any
) -> Iterator[Change]:
    """Compare the reasons of the limits and intervals that the network had set for this period."""
    applying = Adjustment.objects.filter(Q(analyser=None) | Q(analyser=analyser), standard=analyser.standard, **only)
    listed = applying.filter(set_at__lt=min(until, report.as_of)).exclude(ended_at__lte=start)
    return Input(_("Limit or interval"), listed, fields=("reason",)).changes(report)
