"""Charts in words and tables."""

from collections.abc import Collection, Iterator
from dataclasses import astuple, fields
from datetime import tzinfo

from django.urls import reverse
from django.utils.translation import gettext as _

from apps.control_charts.data import RULES, Chart, Limits, Point, Signal
from apps.control_charts.models import SetUp
from apps.core.display import BAD, GOOD, INFO, PLAIN, Badge, quantity
from apps.core.links import link
from apps.core.tables import Column, Table
from apps.core.times import show_time
from apps.metrology.numbers import show

CSV_HEADER = (
    *("chart", "performed_at", "record", "unit", "value", "ewma", "cusum_high", "cusum_low"),
    *(field.name for field in fields(Limits)),
    *("signals", "out_of_control"),
)


def csv_rows(charts: list[Chart]) -> Iterator[tuple[object, ...]]:
    for chart in charts:
        for p in chart.points:
            values = (p.value, p.ewma, p.cusum_high, p.cusum_low, *astuple(p.limits))
            yield chart.quantity, p.at.isoformat(), p.record, chart.unit, *values, " ".join(p.signals), bool(p.episode)


def badge(chart: Chart) -> Badge:
    last_mark = chart.marks[-1] if chart.marks else None
    if last_mark and last_mark.kind == "no_response" and all(point.at <= last_mark.at for point in chart.points):
        return Badge(BAD, _("No response"))
    if not chart.points:
        return Badge(PLAIN, _("No checks"))
    if chart.recalibrated or chart.points[-1].sets_baseline:
        return Badge(INFO, _("Recalibrated") if chart.recalibrated else _("New baseline"))
    return Badge(BAD, _("Out of control")) if chart.out_of_control else Badge(GOOD, _("In control"))


def episode_text(episode: list[Point], unit: str) -> str:
    worst = max(episode, key=lambda point: abs(point.value - point.limits.target))
    met = {rule for point in episode if point.alerting for rule in point.signals}
    values = {"value": quantity(worst.value, unit, 4), "target": quantity(worst.limits.target, unit, 4)}
    sentences = [f"{text}." for rule, text in RULES.items() if rule in met]
    sentences.append(_("The furthest reading is %(value)s, against a target of %(target)s.") % values)
    return " ".join([*sentences, _("Look for the cause, and recalibrate if the analyser has drifted.")])


def limit_facts(chart: Chart) -> list[tuple[str, str]]:
    """The limits of the latest point, and where they come from."""
    limits = chart.points[-1].limits
    set_up = next((one for one in chart.set_ups if one.pk == limits.set_up), SetUp())

    def between(low: float, high: float) -> str:
        return _("%(low)s to %(high)s") % {"low": show(low, 4), "high": quantity(high, chart.unit, 4)}

    ewma = between(limits.ewma_lower, limits.ewma_upper)
    return [
        (_("Target"), f"{quantity(limits.target, chart.unit, 4)} · {_target(set_up)}"),
        ("Sₐₘₛ", f"{quantity(limits.s_ams, chart.unit, 3)} · {_basis(set_up)} · n = {set_up.n}"),
        (_("Warning limits"), between(limits.warning_lower, limits.warning_upper)),
        (_("Alarm limits"), between(limits.alarm_lower, limits.alarm_upper)),
        (_("EWMA limits"), f"{ewma} · λ = {show(set_up.smoothing)}, K = {show(set_up.k)}"),
    ]


def _target(set_up: SetUp) -> str:
    if set_up.target_readings == 1:
        return _("the baseline in force")
    return _("the baseline, then the mean of its first %d checks") % set_up.target_readings


def _basis(set_up: SetUp) -> str:
    if set_up.basis == SetUp.Basis.ACTION:
        return _("set so that the alarm limit is the check's action limit")
    floor = _(", at least 3 percent of the range") if set_up.floor else ""
    return f"{set_up.get_basis_display()}{floor}"


def signal_table(signals: list[Signal], zone: tzinfo) -> Table:
    def weight(signal: Signal) -> Badge:
        return Badge(BAD, _("Out of control")) if signal.alerting else Badge(PLAIN, _("Close to target"))

    def record(point: Point) -> str:
        return reverse("check", args=[point.record])

    columns = [
        Column(_("Signal"), lambda s: s.text, css="wide"),
        Column(_("First"), lambda s: s.first.at.astimezone(zone).date(), lambda s: record(s.first), "nowrap"),
        Column(_("Last"), lambda s: s.last.at.astimezone(zone).date(), lambda s: record(s.last), "nowrap"),
        Column(_("Points"), lambda s: s.count, css="number"),
        Column(_("Meaning"), weight),
    ]
    return Table(columns, signals)


def set_up_table(chart: Chart, zone: tzinfo, withdrawable: Collection[SetUp] = ()) -> Table:
    columns = [
        Column(_("From"), lambda s: show_time(s.valid_from, zone), css="nowrap"),
        Column("Sₐₘₛ", lambda s: quantity(s.s_ams, chart.unit, 3), css="nowrap"),
        Column(_("Basis"), _basis),
        Column("n, λ, K", lambda s: f"{s.n}, {show(s.smoothing)}, {show(s.k)}", css="nowrap"),
        Column(_("By"), lambda s: s.set_by),
        Column(_("Reason"), lambda s: s.reason),
    ]
    if withdrawable:
        columns.append(
            Column(
                _("Entry"),
                lambda set_up: _("Withdraw") if set_up in withdrawable else "",
                lambda set_up: link("chart-set-up-withdraw", set_up.pk) if set_up in withdrawable else None,
            )
        )
    return Table(columns, chart.set_ups[::-1])
