from django.urls import reverse
from django.utils.html import format_html
from django.utils.text import Truncator
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers.tables import ANALYSER, SITE
from apps.core.tables import Column, own_page
from apps.reports.kinds import KINDS
from apps.reports.models import Report
from apps.reports.outdated import Standings

REASON_WORDS = 12
NAME = [
    Column(_("Number"), lambda r: r.number, own_page, "nowrap"),
    Column(_("Kind"), lambda r: KINDS[r.kind].label, css="minor"),
]


def _state(report: Report, standings: Standings, user: User) -> object:
    badge = standings.badge(report)
    if report.replaced_by or not standings.changes(report) or user.role not in KINDS[report.kind].roles:
        return badge
    return format_html('{}<br><a class="nowrap" href="{}?again">{}</a>', badge, own_page(report), _("Issue again"))


def _conclusion(report: Report, standings: Standings) -> object:
    """Show why a report is outdated in place of its conclusion, which may no longer hold."""
    if report.replaced_by:
        return report.conclusion and format_html("<small>{} {}</small>", _("As issued:"), report.conclusion)
    if not (changes := standings.changes(report)):
        return report.outcome
    reason = Truncator(changes[0].text).words(REASON_WORDS)
    more = _("And %d more.") % (len(changes) - 1) if len(changes) > 1 else ""
    return format_html("<small>{} {}</small>", reason, more)


def report_columns(user: User) -> list[Column]:
    """Return the columns of a list of reports, for one request."""
    standings = Standings()
    return [
        *NAME,
        Column(_("Subject"), lambda r: r.subject_name, on_page=False),
        ANALYSER,
        SITE,
        Column(_("State"), lambda r: _state(r, standings, user), export=standings.badge),
        Column(_("Conclusion"), lambda r: _conclusion(r, standings), export=lambda r: r.outcome),
        Column(_("Issued"), lambda r: r.issued_at and r.issued_at.astimezone(r.zone).date(), css="nowrap"),
        Column(
            _("File"),
            lambda r: "PDF" if r.is_ready else None,
            lambda r: reverse("report-pdf", args=[r.pk]),
            in_csv=False,
        ),
        Column("SHA-256", lambda r: r.sha256, on_page=False),
    ]
