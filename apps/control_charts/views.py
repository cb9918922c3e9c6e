from dataclasses import replace
from typing import Any

from django.http import Http404, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext as _

from apps.analysers.models import Analyser
from apps.analysers.selectors import analyser_or_404, require_writable
from apps.control_charts import presentation
from apps.control_charts.data import Chart
from apps.control_charts.forms import PARAMETERS, DesignerForm, PeriodForm, SetUpForm
from apps.control_charts.models import Quantity, SetUp
from apps.control_charts.plots import Figures
from apps.control_charts.selectors import chart_data
from apps.control_charts.services import has_charted_checks, set_up_chart, withdraw_set_up
from apps.core.access import MANAGERS, PEOPLE, PageRequest, allow
from apps.core.exports import csv_response
from apps.core.forms import form_page, posted
from apps.core.times import show_time
from apps.core.way_back import reason_page
from apps.metrology.control_charts.run_lengths import design_ewma
from apps.metrology.control_charts.series import criterion_keys

MAX_DRAWN = 10_000
MAX_SIGNALS = 12


@allow(PEOPLE)
def charts(request: PageRequest, code: str) -> HttpResponseBase:
    analyser, period = analyser_or_404(request.user, code), PeriodForm(request.GET)
    found = chart_data(analyser, *period.instants(analyser.zone), user=request.user) if period.is_valid() else []
    if period.is_valid() and request.GET.get("export") == "csv":
        return csv_response(f"{code}-charts", presentation.CSV_HEADER, presentation.csv_rows(found))
    context = {
        "title": _("Charts"),
        "subject": analyser,
        "period": period,
        "filtered": period.has_changed(),
        # Span first: every method judges it.
        "sections": [_section(analyser, chart, request.user.is_manager) for chart in reversed(found)],
    }
    return render(request, "control_charts/charts.html", context)


def _section(analyser: Analyser, chart: Chart, is_manager: bool) -> dict[str, Any]:
    zone = analyser.zone
    unused = [set_up for set_up in chart.set_ups if is_manager and not has_charted_checks(set_up)]
    set_ups = presentation.set_up_table(chart, zone, unused)
    section = {"chart": chart, "badge": presentation.badge(chart), "set_ups": set_ups}
    if not chart.points:
        return section
    figures = Figures(replace(chart, points=chart.points[-MAX_DRAWN:]), zone)
    # Those that called for action come first, and among them the newest.
    signals = sorted(chart.signals, key=lambda signal: (signal.alerting, signal.last.at), reverse=True)
    return section | {
        "episode": chart.out_of_control and presentation.episode_text(chart.last_episode, chart.unit),
        "facts": presentation.limit_facts(chart),
        "unjudged": not (criterion_keys(analyser.method.checks["zero_span"], chart.quantity) or chart.set_ups),
        "figures": {"shewhart": figures.shewhart(), "ewma": figures.ewma(), "cusum": figures.cusum()},
        "undrawn": max(len(chart.points) - MAX_DRAWN, 0),
        "signals": presentation.signal_table(signals[:MAX_SIGNALS], zone),
        "unlisted": max(len(signals) - MAX_SIGNALS, 0),
    }


def _chart_of(request: PageRequest, code: str, quantity: str) -> tuple[Analyser, dict[str, Any]]:
    analyser = analyser_or_404(request.user, code)
    require_writable(request.user, analyser)
    if quantity not in Quantity.values:
        raise Http404
    back = reverse("analyser-charts", args=[code])
    return analyser, {"crumbs": [*analyser.crumbs_within, (_("Charts"), back)], "cancel": back}


@allow(MANAGERS)
def set_up(request: PageRequest, code: str, quantity: str) -> HttpResponse:
    analyser, context = _chart_of(request, code, quantity)
    last = analyser.chart_set_ups.filter(quantity=quantity).last()
    initial = {name: getattr(last, name) for name in PARAMETERS} | last.figures if last else {}
    initial |= {name: request.GET[name] for name in ("smoothing", "k", "n") if name in request.GET}
    form = SetUpForm(analyser, quantity, initial=initial, **posted(request))
    return form_page(
        request,
        form,
        lambda: set_up_chart(request.user, form.set_up()),
        title=_("Set up the %(chart)s chart of %(code)s") % {"chart": Quantity(quantity).label.lower(), "code": code},
        done=_("Saved. Checks that are already charted keep their limits."),
        template="control_charts/set_up.html",
        designer=reverse("chart-designer", args=[code, quantity]),
        **context,
    )


@allow(MANAGERS)
def designer(request: PageRequest, code: str, quantity: str) -> HttpResponse:
    context = _chart_of(request, code, quantity)[1]
    form = DesignerForm(request.GET or None)
    context |= {
        "title": _("EWMA designer"),
        "form": form,
        "design": design_ewma(**form.cleaned_data) if form.is_valid() else None,
        "set_up": reverse("chart-set-up", args=[code, quantity]),
    }
    return render(request, "control_charts/designer.html", context)


@allow(MANAGERS)
def withdraw(request: PageRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(SetUp, pk=pk)
    context = _chart_of(request, found.analyser.code, found.quantity)[1]
    return reason_page(
        request,
        lambda reason: withdraw_set_up(request.user, found, reason),
        found.get_absolute_url(),
        title=_("Withdraw the set-up from %s") % show_time(found.valid_from, found.analyser.zone),
        intro=_("%s. The set-up before it then holds on. The audit trail keeps this one.") % found,
        done=_("The set-up is withdrawn."),
        **context,
    )
