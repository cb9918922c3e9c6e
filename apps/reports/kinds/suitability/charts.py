"""The control charts of an installation's last twelve months."""

from dataclasses import dataclass
from typing import Any
from uuid import UUID

from django.utils.translation import gettext as _

from apps.control_charts.data import Chart, Signal
from apps.control_charts.selectors import chart_data
from apps.core.display import GOOD, PLAIN, WARN, Badge, quantity
from apps.core.times import start_of
from apps.metrology.intervals import Interval
from apps.reports import figures
from apps.reports.kinds.suitability.findings import Findings
from apps.reports.kinds.suitability.stay import Stay

PERIOD = Interval(months=12)
SIGNALS_LISTED = 6


@dataclass(frozen=True)
class Drawn:
    title: str
    badge: Badge
    plot: str
    caption: str
    signals: list[str]
    record_ids: list[UUID]
    data: dict[str, Any]


def drawn(stay: Stay, findings: Findings) -> list[Drawn]:
    since = max(stay.installation.installed_at, start_of(PERIOD.before(stay.last_day), stay.site.zone))
    charts = [chart for chart in chart_data(stay.analyser, since, stay.until, stay.site) if chart.points]
    findings.reservations += [
        _("The %s chart is out of control.") % chart.label.lower() for chart in charts if chart.out_of_control
    ]
    every = stay.method.checks["zero_span"].interval
    if not charts and every and every.after(stay.day(stay.installation.installed_at)) < stay.last_day:
        findings.reservations.append(_("No zero or span check is on record since %s.") % stay.day(since))
    return [_drawn(stay, chart) for chart in charts]


def _drawn(stay: Stay, chart: Chart) -> Drawn:
    first, last = chart.points[0], chart.points[-1]
    caption = _("Checks from %(first)s to %(last)s: %(count)d. Latest target %(target)s, standard deviation %(s)s.") % {
        "first": stay.day(first.at),
        "last": stay.day(last.at),
        "count": len(chart.points),
        "target": quantity(last.limits.target, chart.unit, 4),
        "s": quantity(last.limits.s_ams, chart.unit, 3),
    }
    signals = [_signal(stay, chart, signal) for signal in chart.signals]
    weightiest = sorted(range(len(signals)), key=lambda n: chart.signals[n].alerting)[-SIGNALS_LISTED:]
    listed = [signals[n] for n in sorted(weightiest)]
    if more := len(signals) - len(listed):
        listed.append(_("Further signals, given in the attached figures: %d.") % more)
    points = [{"record": p.record, "at": p.at, "value": p.value, "ewma": p.ewma} for p in chart.points]
    data = {"quantity": chart.quantity, "unit": chart.unit, "points": points, "signals": signals}
    plot = figures.control_chart(chart, stay.site.zone)
    return Drawn(chart.label, _badge(chart), plot, caption, listed, [p.record for p in chart.points], data)


def _badge(chart: Chart) -> Badge:
    if chart.out_of_control:
        return Badge(WARN, _("Out of control"))
    return Badge(PLAIN, _("Recalibrated since")) if chart.recalibrated else Badge(GOOD, _("In control"))


def _weight(chart: Chart, signal: Signal) -> str:
    """Why a signal does or does not count against the chart's present state."""
    if not signal.alerting:
        return _("Too close to the target to put the chart out of control.")
    if chart.out_of_control and signal.last.episode == chart.points[-1].episode:
        return _("The chart is still out of control.")
    return _("The chart was out of control then, and that has ended.")


def _signal(stay: Stay, chart: Chart, signal: Signal) -> str:
    first, last = stay.day(signal.first.at), stay.day(signal.last.at)
    days = str(first) if first == last else _("%(first)s to %(last)s") % {"first": first, "last": last}
    return f"{days}: {signal.text}. {_weight(chart, signal)}"
