"""Data in doubt: what is at stake, and the decision."""

from datetime import timedelta
from typing import Any

from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext as _

from apps.calibrations.models import NonConformity
from apps.core.access import MANAGERS, PEOPLE, PageRequest, allow
from apps.core.forms import form_page, posted
from apps.core.rest.fields import parse_instant
from apps.core.tables import Column, Table
from apps.measurements import plots, reach, selectors, wording
from apps.measurements.aggregates import Series
from apps.measurements.forms import DecisionForm
from apps.measurements.models import SuspectPeriod
from apps.measurements.services import suspects
from apps.measurements.stakes import at_stake
from apps.measurements.suggestion import suggested_correction
from apps.measurements.views import columns


def _stakes_table(period: SuspectPeriod) -> Table:
    cases = [(_("If kept"), "kept"), (_("If rejected"), "rejected")]
    if period.decision == SuspectPeriod.Decision.CORRECT:
        cases.append((_("As corrected"), "standing"))
    rows = [(stake, label, getattr(stake, name), name) for stake in at_stake(period) for label, name in cases]
    shown = [
        Column(_("Year"), lambda r: str(r[0].year)),
        Column(_("Case"), lambda r: r[1]),
        Column(_("Valid hours lost"), lambda r: r[0].hours if r[3] == "rejected" else 0, css="number"),
        Column(
            _("Data capture"), lambda r: wording.against(r[2].capture_percent, r[0].capture_needed, r[2].meets_capture)
        ),
        Column(
            _("Annual mean (%s)") % period.analyser.method.report_unit,
            lambda r: wording.concentration(r[2].mean),
            css="number",
        ),
    ]
    return Table(shown, rows)


def _at_stake(user: Any, period: SuspectPeriod) -> dict[str, Any]:
    analyser, length = period.analyser, period.until - period.start
    series, margin = Series.of_analyser(analyser, user), max(length / 5, timedelta(hours=6))
    start, end = period.start - margin, period.until + margin
    first, last = (at.astimezone(series.zone).date() for at in (start, end))
    stakes, good = _stakes_table(period), reach.last_good_check(period.nonconformity.record)
    sees_failure = selectors.sees_failure(user, period)
    zero, span = suggested_correction(period) if sees_failure else (0, 0)
    return {
        "period": period,
        "days": length / timedelta(days=1),
        "good": good if good and good.performed_at == period.start else None,
        "sees_failure": sees_failure,
        "suggested": {"zero_offset": zero, "span_error_percent": span},
        "stakes": stakes,
        "figure": plots.of_analyser(user, analyser, series, start, end) if stakes else None,
        "data_url": f"{reverse('analyser-data', args=[analyser.code])}?from={first}&to={last}",
    }


def own_panel(user: Any, nonconformity: NonConformity) -> dict[str, Any] | None:
    period = selectors.suspect_periods_for(user).filter(nonconformity=nonconformity, carried_to=None).first()
    return _at_stake(user, period) if period and not period.void else None


def carried_panel(user: Any, nonconformity: NonConformity) -> dict[str, Any] | None:
    periods = selectors.suspect_periods_for(user).filter(nonconformity=nonconformity, void=False)
    rows = list(periods.exclude(carried_to=None).reverse())
    return {"table": Table(columns.CARRIED_PERIODS, rows)} if rows else None


@allow(PEOPLE)
def detail(request: PageRequest, pk: int) -> HttpResponse:
    """For a period of another stay, whose reader may not see the site at which the check failed."""
    period = get_object_or_404(selectors.suspect_periods_for(request.user).exclude(carried_to=None), pk=pk)
    code = period.analyser.code
    context = {"period": period} if period.void else _at_stake(request.user, period)
    context |= {
        "title": _("Data of %(code)s under %(failure)s") % {"code": code, "failure": period.nonconformity},
        "crumbs": [(code, period.analyser.get_absolute_url()), (_("Data"), reverse("analyser-data", args=[code]))],
    }
    return render(request, "measurements/carried_period.html", context)


def _seen(request: PageRequest) -> suspects.Span | None:
    start, end = (parse_instant(text) if (text := request.POST.get(name)) else None for name in ("start", "end"))
    return (start, end) if start else None


@allow(MANAGERS)
def decide(request: PageRequest, pk: int) -> HttpResponse:
    period = get_object_or_404(selectors.suspect_periods_for(request.user), pk=pk, void=False)
    context = _at_stake(request.user, period)
    initial = {name: round(value, 3) for name, value in context["suggested"].items()}
    if period.holds_correction:
        initial = {name: getattr(period, name) for name in initial}
    initial |= {"decision": period.decision, "gradual": period.gradual}
    analyser = period.analyser
    drift_corrected = hasattr(analyser, "feed") and analyser.feed.drift_correction
    form = DecisionForm(**posted(request), unit=analyser.method.unit, drift_corrected=drift_corrected, initial=initial)
    return form_page(
        request,
        form,
        lambda: suspects.decide(request.user, period, suspects.Ruling(**form.cleaned_data), _seen(request)),
        title=_("Keep, correct or reject the data"),
        template="measurements/decide.html",
        crumbs=[(period.nonconformity, period.get_absolute_url())],
        cancel=period.get_absolute_url(),
        submit=_("Record the decision"),
        done=_("The decision is recorded."),
        **context,
    )
