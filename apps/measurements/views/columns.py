"""The columns of flags and suspect periods."""

from datetime import datetime
from typing import Any

from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from apps.analysers.tables import ANALYSER, SITE, within
from apps.core.tables import Column, own_page
from apps.core.times import show_time
from apps.measurements.clock import standard_time


def standard(row: Any, instant: datetime | None) -> str:
    return show_time(instant, standard_time(row.site)) if instant else ""


def _plot(row: Any, first: Any, last: Any) -> str:
    return f"{reverse('analyser-data', args=[row.analyser.code])}?from={first}&to={last}"


def _span_plot(row: Any) -> str:
    return _plot(row, *(at.astimezone(standard_time(row.site)).date() for at in (row.start, row.end)))


STATE = Column(_("State"), lambda row: row.badge)
REASON = Column(_("Reason"), lambda row: row.reason, css="wide")
FLAGS = [
    Column(_("From"), lambda f: standard(f, f.start), _span_plot),
    Column(_("To"), lambda f: standard(f, f.end)),
    *(ANALYSER, STATE, REASON),
    Column(_("By"), lambda f: f.set_by, css="minor"),
]
LIFT = Column(
    _("Action"), lambda f: None if f.lifted_at else _("Lift"), lambda f: reverse("flag-lift", args=[f.pk]), in_csv=False
)
SUSPECT_PERIODS = [
    Column(_("Non-conformity"), lambda p: f"NC-{p.nonconformity_id}", own_page, "nowrap"),
    Column(_("From"), lambda p: standard(p, p.start)),
    Column(_("To"), lambda p: standard(p, p.end) or _("Not remedied yet")),
    *(ANALYSER, STATE, REASON),
]
CARRIED_PERIODS = [
    Column(_("From"), lambda p: show_time(p.start, p.zone), own_page),
    Column(_("To"), lambda p: show_time(p.end, p.zone) if p.end else _("Not remedied yet")),
    *(ANALYSER, SITE, STATE),
]


def flag_columns(user: Any, subject: Any) -> list[Column]:
    return within(subject, [*FLAGS, LIFT] if user.is_manager else FLAGS)
