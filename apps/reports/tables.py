from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from apps.analysers.tables import ANALYSER, SITE
from apps.core.tables import Column, own_page
from apps.reports.kinds import KINDS

REPORTS = [
    Column(_("Number"), lambda r: r.number, own_page, "nowrap"),
    Column(_("Kind"), lambda r: KINDS[r.kind].label, css="minor"),
    Column(_("Subject"), lambda r: r.subject_name, on_page=False),
    ANALYSER,
    SITE,
    Column(_("State"), lambda r: r.badge),
    Column(_("Conclusion"), lambda r: r.outcome),
    Column(_("Issued"), lambda r: r.issued_at and r.issued_at.astimezone(r.zone).date(), css="nowrap"),
    Column(
        _("File"), lambda r: "PDF" if r.is_ready else None, lambda r: reverse("report-pdf", args=[r.pk]), in_csv=False
    ),
    Column("SHA-256", lambda r: r.sha256, on_page=False),
]
