"""A fault's data: how they stand, what is at stake, and the ruling."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from django.db.models import Q
from django.http import Http404, HttpResponse, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.core.access import MANAGERS, PEOPLE, PageRequest, allow
from apps.core.display import Badge
from apps.core.forms import form_page, posted
from apps.core.tables import Column, Table
from apps.faults import following, selectors
from apps.faults.models import Fault, Stretch, SuspectPeriod
from apps.faults.services import rulings
from apps.faults.tables import data_badges
from apps.faults.views import fault as fault_page
from apps.measurements import plots, wording
from apps.measurements.aggregates import Series
from apps.measurements.ruling_form import RulingForm
from apps.measurements.selectors import sees_failure
from apps.measurements.stakes import at_stake
from apps.measurements.views import columns
from apps.metrology.consequences.facts import CORRECT
from apps.metrology.consequences.spans import Span, hull


@dataclass(frozen=True)
class AtStake:
    period: SuspectPeriod
    stakes: Table
    figure: dict[str, Any] | None
    data_url: str
    sees_failure: bool


@dataclass
class Place:
    """A fault's data at one installation. `period` is that of its latest failure there."""

    period: SuspectPeriod
    stretches: list[Stretch]
    waiting: set[int]
    shown: AtStake | None = None

    @property
    def table(self) -> Table:
        return Table(columns.STRETCHES_OF_A_FAULT, self.stretches)

    @property
    def badges(self) -> list[Badge]:
        return data_badges(self.stretches, self.waiting)

    @property
    def in_doubt(self) -> bool:
        return any(stretch.ruling_id is None for stretch in self.stretches)

    @property
    def waits(self) -> bool:
        return any(stretch.pk in self.waiting for stretch in self.stretches)

    @property
    def span(self) -> Span:
        return hull(stretch.span for stretch in self.stretches)


def _stakes_table(place: Place) -> Table:
    cases = [(_("If kept"), "kept"), (_("If rejected"), "rejected")]
    if any(stretch.ruling for stretch in place.stretches):
        corrected = all(stretch.decision == CORRECT for stretch in place.stretches)
        cases.append((_("As corrected") if corrected else _("As ruled"), "standing"))
    stakes = at_stake(place.period, place.span)
    rows = [(stake, label, getattr(stake, name), name) for stake in stakes for label, name in cases]
    shown = [
        Column(_("Year"), lambda r: str(r[0].year)),
        Column(_("Case"), lambda r: r[1]),
        Column(_("Valid hours lost"), lambda r: {"rejected": r[0].hours, "kept": 0}.get(r[3], "–"), css="number"),
        Column(
            _("Data capture"), lambda r: wording.against(r[2].capture_percent, r[0].capture_needed, r[2].meets_capture)
        ),
        Column(
            _("Annual mean (%s)") % place.period.analyser.method.report_unit,
            lambda r: wording.concentration(r[2].mean),
            css="number",
        ),
    ]
    return Table(shown, rows)


def _show_stakes(user: User, place: Place) -> Place:
    period, analyser = place.period, place.period.analyser
    start, end = place.span.start, min(place.span.end, timezone.now())
    series, margin = Series.of_analyser(analyser, user), max((end - start) / 5, timedelta(hours=6))
    start, end = start - margin, min(end + margin, timezone.now() + margin / 10)
    first, last = (at.astimezone(series.zone).date() for at in (start, end))
    stakes = _stakes_table(place)
    figure = plots.of_analyser(user, analyser, series, start, end) if stakes else None
    data_url = f"{reverse('analyser-data', args=[analyser.code])}?from={first}&to={last}"
    place.shown = AtStake(period, stakes, figure, data_url, sees_failure(user, period))
    return place


def _places(user: User, fault_id: int | None) -> list[Place]:
    stretches = selectors.stretches_for(user).filter(fault=fault_id).select_related("ruling__analyser")
    waiting = set(selectors.waiting(stretches).values_list("pk", flat=True))
    by_installation: dict[int, list[Stretch]] = {}
    for stretch in stretches:
        by_installation.setdefault(stretch.installation_id, []).append(stretch)
    # A failed check comes before a malfunction, because it has the figures that a correction and a budget need.
    periods = selectors.periods_for(user).filter(fault=fault_id).alias(logged=Q(nonconformity=None))
    periods = periods.order_by("void", "logged", "-failed_at", "-pk")
    latest = ((periods.filter(installation=pk).first(), own) for pk, own in by_installation.items())
    return [Place(period, own, waiting) for period, own in latest if period]


def _place_of(user: User, period: SuspectPeriod) -> Place | None:
    places = _places(user, period.fault_id)
    return next((place for place in places if place.period.installation_id == period.installation_id), None)


def fault_panel(user: User, fault: Fault) -> dict[str, Any] | None:
    """A manifold's fault may reach a dozen analysers, so the plot and the stakes are worked out for only one."""
    if not (places := _places(user, fault.pk)):
        return None
    _show_stakes(user, next((place for place in places if place.waits), places[0]))
    return {"places": places}


def _crumbs(period: SuspectPeriod) -> list[tuple[Any, str]]:
    return [(_("Faults"), reverse("faults")), (period.fault, period.get_absolute_url())]


@allow(PEOPLE)
def detail(request: PageRequest, pk: int) -> HttpResponseBase:
    period = get_object_or_404(selectors.periods_for(request.user), pk=pk)
    if (place := _place_of(request.user, period)) is None:
        return fault_page(request, period.fault_id)
    context = {"title": _("What is at stake"), "crumbs": _crumbs(period), "places": [_show_stakes(request.user, place)]}
    return render(request, "measurements/fault_stakes.html", context)


@allow(MANAGERS)
def decide(request: PageRequest, pk: int) -> HttpResponse:
    asked = get_object_or_404(selectors.periods_for(request.user), pk=pk)
    if (place := _place_of(request.user, asked)) is None:
        raise Http404
    period, periods = place.period, rulings.periods_with(place.period)
    form = RulingForm(period, periods, place.stretches, **posted(request))

    def save() -> str:
        rule = rulings.decide_everywhere if form.cleaned_data.get("everywhere") else rulings.decide
        rule(request.user, period, form.order(), form.seen())
        return period.get_absolute_url()

    return form_page(
        request,
        form,
        save,
        title=_("Keep, correct or reject the data of %s") % period.analyser.code,
        template="measurements/decide.html",
        crumbs=_crumbs(period),
        cancel=period.get_absolute_url(),
        submit=_("Record the ruling"),
        done=_("The ruling is recorded."),
        place=_show_stakes(request.user, place),
        unconfirmed_drift=following.unconfirmed_drift(period, place.span) if following.shows_drift(periods) else "",
        seen=form.as_shown(),
    )
