"""An auditor's four questions about a site and period."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from django.db.models import Count, Q
from django.urls import reverse
from django.utils.html import format_html, format_html_join
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from apps.analysers.methods import calibration_kinds
from apps.calibrations.models import NAMES_GAS, Check, LogEntry, NonConformity, Review
from apps.calibrations.tables import LOG
from apps.certificates.gases.models import Gas, GasCertificate
from apps.certificates.gases.selectors import by_id
from apps.core.display import BAD, GOOD, PLAIN, WARN, Badge, quantity
from apps.core.tables import Column, Table, own_page
from apps.reports.audit import failures, objectives, surveillance, timeline
from apps.reports.audit.period import Period


@dataclass
class GasUse:
    gas: Gas
    certificate: GasCertificate | None
    days: list[date] = field(default_factory=list)
    flags: Counter[str] = field(default_factory=Counter)

    @property
    def badge(self) -> Badge:
        return Badge(WARN, _("Flagged")) if self.flags else Badge(GOOD, _("Traceable"))


def gas_uses(period: Period) -> list[GasUse]:
    """By gas, and the certificate that speaks for the day of its use. Earlier calibrations scale its data too."""
    used = period.checks() | Check.objects.filter(pk__in=[one.pk for one in period.calibrations_before])
    rows = list(used.filter(NAMES_GAS).values_list("performed_at", "gas_flags", "gas", "zero_gas", "calibrator"))
    gases = by_id(pk for row in rows for pk in row[2:] if pk)
    uses: dict[tuple[Gas, GasCertificate | None], GasUse] = {}
    for at, flags, *ids in rows:
        for gas in (gases[pk] for pk in ids if pk):
            key = gas, gas.certificate_on(period.day(at))
            use = uses.setdefault(key, GasUse(*key))
            use.days.append(period.day(at))
            use.flags.update(flag["text"] for flag in flags if flag["gas"] == gas.code)
    return sorted(uses.values(), key=lambda use: (use.gas.code, use.days[0]))


def _certificate(use: GasUse) -> str | None:
    return f"{use.certificate}, {use.certificate.issuer}" if use.certificate else None


def _days(use: GasUse) -> str:
    return format_html("{} –<br>{}", str(use.days[0]), str(use.days[-1]))


def _result(use: GasUse) -> str:
    return format_html("{}{}", use.badge, format_html_join("", "<div>{} ({}×)</div>", use.flags.items()))


GASES = [
    Column(_("Gas"), lambda use: use.gas.code, lambda use: own_page(use.gas), "nowrap"),
    Column(_("Certificate"), _certificate, lambda use: own_page(use.certificate)),
    Column(_("Valid until"), lambda use: use.certificate and str(use.certificate.valid_until), css="nowrap"),
    Column(_("Uncertainty"), lambda use: use.certificate and quantity(use.certificate.uncertainty_percent, "%")),
    Column(_("Used"), _days, css="nowrap"),
    Column(_("Checks"), lambda use: len(use.days), css="number"),
    Column(_("Result"), _result),
]


def _on_time(late: list[timeline.Late], any_required: bool) -> Badge:
    if late:
        return Badge(BAD, gettext("Gaps: %d") % len(late))
    return Badge(GOOD, _("No gap")) if any_required else Badge(PLAIN, _("None required"))


def _traceable(uses: list[GasUse], counts: dict[str, int]) -> Badge:
    if flagged := {use.gas for use in uses if use.flags}:
        return Badge(WARN, gettext("Flagged: %d") % len(flagged))
    if counts["bare_calibrations"] or counts["bare_checks"]:
        return Badge(WARN, _("Partly shown") if uses else _("Not shown"))
    return Badge(GOOD, _("Traceable")) if uses else Badge(PLAIN, _("None used"))


def _counts(period: Period) -> dict[str, int]:
    current = Q(state=Check.State.CURRENT)
    wanted = {
        "checks": current,
        "unapproved": current & ~Q(review=Review.APPROVED),
        "superseded": Q(state=Check.State.SUPERSEDED),
        "withdrawn": Q(state=Check.State.WITHDRAWN),
        "overturned": current & Q(nonconformity__state=NonConformity.State.VOID),
        "bare_calibrations": current & Q(gas=None, kind__in=calibration_kinds()),
        "bare_checks": current & Q(gas=None, kind="zero_span"),
    }
    counts = period.own(Check.objects.all()).aggregate(**{name: Count("pk", filter=q) for name, q in wanted.items()})
    earlier = (one for one in period.calibrations_before if one.site_id is None or one.performed_at < period.start)
    counts["bare_calibrations"] += sum(one.gas_id is None for one in earlier)
    return counts


def answers(period: Period) -> dict[str, Any]:
    """The context of reports/audit/answers.html."""
    stays, failed, uses, counts = timeline.tracks(period), failures.faults_of(period), gas_uses(period), _counts(period)
    late = sorted((one for _s, own in stays for track in own for one in track.late), key=lambda one: one.gap.first)
    results, tests = objectives.results(period), surveillance.failures(period)
    entries = period.own(LogEntry.objects.filter(state=LogEntry.State.CURRENT)).exclude(kind=LogEntry.Kind.NOTE)
    return {
        "period": period,
        "summary": [
            ("on-time", _("Were the checks on time?"), _on_time(late, any(own for _stay, own in stays))),
            ("failures", _("What failed?"), failures.handled(failed, tests)),
            ("gases", _("Were the gases traceable?"), _traceable(uses, counts)),
            ("objective", _("Was the objective met?"), objectives.overall(results)),
        ],
        "stays": stays,
        "axis": timeline.axis(period),
        "late": Table(timeline.LATE, late),
        "failures": Table(failures.FAULTS, [row for row in failed if not row.was_brought]),
        "failed_checks": Table(failures.FAILED_CHECKS, failures.failed_checks(failed)),
        "brought": Table(failures.BROUGHT, [row for row in failed if row.was_brought]),
        "failed_tests": Table(surveillance.FAILURES, tests),
        "interventions": Table(
            [column for column in LOG if column.label != _("Site")],
            list(entries.select_related("analyser", "site", "recorded_by")),
        ),
        "gases": Table(GASES, uses),
        "objectives": Table(objectives.COLUMNS, results),
        "counts": counts,
        "urls": {
            **{state: period.list_url("checks", state=state) for state in Check.State.values},
            "void": f"{reverse('nonconformities')}?site={period.site.code}&state=void",
            "log": period.list_url("log"),
            "trail": f"{reverse('audit')}?site={period.site.code}",
        },
    }
