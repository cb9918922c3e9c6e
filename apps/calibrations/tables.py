import json

from django.utils.html import format_html
from django.utils.text import Truncator
from django.utils.translation import gettext_lazy as _

from apps.analysers.tables import ANALYSER, SITE
from apps.calibrations.models import Check
from apps.calibrations.presentation import headline
from apps.core.tables import Column, own_page
from apps.core.times import show_time

PERFORMED = Column(
    _("Performed"),
    lambda r: show_time(r.performed_at, r.zone),
    own_page,
    "instant",
    export=lambda r: r.performed_at.astimezone(r.zone).isoformat(),
)
BY = Column(_("Recorded by"), lambda r: r.recorded_by, css="minor")
REVIEW = Column(_("Review"), lambda r: r.review_badge if r.is_current else None, export=lambda r: r.review)
FOR_EXPORT = [
    Column(_("Reviewed by"), lambda r: r.reviewed_by, on_page=False),
    Column(_("Reviewed"), lambda r: r.reviewed_at and r.reviewed_at.isoformat(), on_page=False),
    Column(_("Review note"), lambda r: r.review_note, on_page=False),
    Column(_("Corrects"), lambda r: r.supersedes_id, on_page=False),
    Column(_("Reason"), lambda r: r.withdrawal_reason or r.reason, on_page=False),
    Column(_("State"), lambda r: r.state, on_page=False),
    Column(_("Received"), lambda r: r.received_at.isoformat(), on_page=False),
    Column(_("Id"), lambda r: r.pk, on_page=False),
]


def _figures(check: Check) -> str:
    count = len(check.evaluation.warnings)
    parts = [headline(check.evaluation), count and (_("1 warning") if count == 1 else _("%d warnings") % count)]
    return " · ".join(str(part) for part in parts if part)


def _verdict(check: Check) -> object:
    return format_html("{} {}", check.badge, check.gas_badge) if check.gas_flags and check.is_current else check.badge


SHOWS_NOTHING = Column(_("Shows nothing"), lambda c: c.evaluation.why_it_shows_nothing, on_page=False)
CHECKS = [
    PERFORMED,
    ANALYSER,
    SITE,
    Column(_("Check"), lambda c: c.label),
    Column(_("Verdict"), _verdict, export=lambda c: c.verdict),
    Column(_("Figures"), _figures, css="wide"),
    REVIEW,
    Column(_("Recorded by"), lambda c: c.recorded_by, on_page=False),
    Column(_("Unit"), lambda c: c.analyser.method.unit, on_page=False),
    Column(_("Readings"), lambda c: json.dumps(c.data, ensure_ascii=False), on_page=False),
    Column(_("Results"), lambda c: json.dumps(c.evaluation.results), on_page=False),
    Column(_("Note"), lambda c: c.note, on_page=False),
    *FOR_EXPORT,
    Column(_("Gas flags"), lambda c: " ".join(flag["text"] for flag in c.gas_flags), on_page=False),
    SHOWS_NOTHING,
]
LOG = [
    PERFORMED,
    ANALYSER,
    SITE,
    Column(_("Kind"), lambda e: e.get_kind_display() + ("" if e.is_current else f" ({e.get_state_display().lower()})")),
    Column(_("Entry"), lambda e: Truncator(e.text).chars(160), css="wide", export=lambda e: e.text),
    BY,
    REVIEW,
    *FOR_EXPORT,
]
NONCONFORMITIES = [
    Column(_("Number"), str, own_page, "nowrap"),
    Column(_("Opened"), lambda n: n.opened_at.astimezone(n.record.zone).date(), css="nowrap"),
    ANALYSER,
    SITE,
    Column(_("Failed check"), lambda n: f"{n.record.label}: {headline(n.record.evaluation)}", css="wide"),
    Column(_("State"), lambda n: n.badge),
    Column(_("Closed"), lambda n: n.closed_at and n.closed_at.astimezone(n.record.zone).date(), css="nowrap"),
    Column(_("Decision"), lambda n: n.decision, on_page=False),
    Column(_("Fault"), lambda n: n.fault, lambda n: own_page(n.fault), "nowrap"),
]
