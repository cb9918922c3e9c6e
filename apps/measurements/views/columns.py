"""The columns of flags and suspect periods."""

from datetime import datetime
from typing import Any

from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from apps.analysers.tables import ANALYSER, within
from apps.calibrations.models import NonConformity
from apps.core.tables import Column, own_page
from apps.core.times import show_time
from apps.faults.models import Stretch
from apps.measurements.clock import standard_time


def standard(row: Any, instant: datetime | None) -> str:
    return show_time(instant, standard_time(row.site)) if instant else ""


def _plot(row: Any, first: Any, last: Any) -> str:
    return f"{reverse('analyser-data', args=[row.analyser.code])}?from={first}&to={last}"


def _span_plot(row: Any) -> str:
    return _plot(row, *(at.astimezone(standard_time(row.site)).date() for at in (row.start, row.end)))


def _first_failure(stretch: Stretch) -> object:
    return stretch.fault.failures.exclude(state=NonConformity.State.VOID).order_by("opened_at").first()


def _until(stretch: Stretch) -> object:
    return show_time(stretch.end, stretch.zone) if stretch.end else _("Now, until the remedy")


STATE = Column(_("State"), lambda row: row.badge)
REASON = Column(_("Reason"), lambda row: row.reason, css="wide")
FLAGS = [
    Column(_("From"), lambda f: standard(f, f.start), _span_plot),
    Column(_("To"), lambda f: standard(f, f.end)),
    *(ANALYSER, STATE, REASON),
    Column(_("By"), lambda f: f.set_by, css="minor"),
]
WHY_LIFTED = Column(_("Why it was lifted"), lambda flag: flag.lifting_reason, in_csv=False)
LIFT = Column(
    _("Action"), lambda f: None if f.lifted_at else _("Lift"), lambda f: reverse("flag-lift", args=[f.pk]), in_csv=False
)
SUSPECT_PERIODS = [
    # Programs know this header from the export, whatever the page now calls the fault.
    Column(_("Non-conformity"), _first_failure, on_page=False),
    Column(_("Fault"), str, own_page, "nowrap", in_csv=False),
    Column(_("From"), lambda stretch: standard(stretch, stretch.start)),
    Column(_("To"), lambda stretch: standard(stretch, stretch.end) or _("Not remedied yet")),
    *(ANALYSER, STATE, REASON),
    Column(_("Fault"), str, on_page=False),
]
STRETCHES_OF_A_FAULT = [
    Column(_("From"), lambda stretch: show_time(stretch.start, stretch.zone), css="instant"),
    Column(_("To"), _until, css="instant"),
    STATE,
    Column(_("Ruling"), lambda stretch: f"{stretch.reason} {stretch.correction}".strip(), css="wide"),
    Column(_("By"), lambda stretch: stretch.ruling and stretch.ruling.decided_by, css="minor"),
]


def flag_columns(user: Any, subject: Any) -> list[Column]:
    return within(subject, [*FLAGS, LIFT] if user.is_manager else FLAGS)
