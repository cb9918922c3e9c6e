"""The report of an inter-laboratory comparison, with the participants named or coded."""

from collections.abc import Iterator
from dataclasses import replace
from math import nan
from typing import Any

from django import forms
from django.db.models import Q
from django.utils.html import format_html_join
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from apps.comparisons import plots, selectors, summaries, tables
from apps.comparisons.models import Comparison, Level, Result
from apps.comparisons.services.evaluation import bring_up_to_date
from apps.comparisons.view_of import ViewOf, concealer_of
from apps.core.tables import Column, Table
from apps.reports import figures
from apps.reports.inputs.history import Change, Input
from apps.reports.kinds.base import Content, IssueForm, Kind
from apps.reports.models import Report

SHORT_NAME = 8
RUN = 12


class ComparisonForm(IssueForm):
    coded = forms.BooleanField(
        label=gettext_lazy("Code the participants"),
        required=False,
        help_text=gettext_lazy("Their codes stand in place of their names, in the attached figures too."),
    )
    field_order = ["coded"]

    def clean(self) -> None:
        if not selectors.current_results(self.subject).exists():
            raise forms.ValidationError(_("This comparison has no results yet."))
        if self.cleaned_data.get("coded") and (
            name := concealer_of(self.subject).find(self.cleaned_data.get("remarks", ""))
        ):
            self.add_error("remarks", _("A coded report cannot name %s.") % name)


def _name(comparison: Comparison, parameters: dict[str, Any]) -> str:
    name = f"{comparison.code}: {comparison.title}"
    return _("%s (coded)") % concealer_of(comparison)(name) if parameters.get("coded") else name


def _strokes(xs: list[float], lows: list[float], highs: list[float]) -> tuple[list[float], list[float]]:
    """Upright strokes as one broken line, which costs far less to draw than a shape for each."""
    return [v for x in xs for v in (x, x, nan)], [v for pair in zip(lows, highs, strict=True) for v in (*pair, nan)]


def _draw_trace(axes: Any, plot: plots.Plot, trace: plots.Trace) -> None:
    xs, ys = ([nan if value is None else value for value in values] for values in (trace.xs, trace.ys))
    style = {"color": trace.colour, "label": trace.name}
    if trace.style == "bars":
        width_pt = min(0.75 * plot.step * 430 / len(plot.groups), 14)
        axes.plot(*_strokes(xs, [0] * len(xs), ys), linewidth=width_pt, solid_capstyle="butt", color=trace.colour)
    elif trace.errors:
        ends = [[y + sign * error for y, error in zip(ys, trace.errors, strict=True)] for sign in (-1, 1)]
        axes.plot(*_strokes(xs, *ends), linewidth=0.5, color=trace.colour)
        axes.plot(*_strokes(xs, ys, [y + 1e-9 for y in ys]), linewidth=2.6, solid_capstyle="round", **style)
    elif trace.style == "points":
        axes.plot(xs, ys, "o", markersize=4, fillstyle="none" if trace.hollow else "full", **style)
    else:
        axes.plot(xs, ys, "--" if trace.style == "dashes" else "-", linewidth=0.7, **style)


def _figure(plot: plots.Plot) -> str:
    crowded = len(plot.groups) * max(map(len, plot.groups), default=0) > 85

    def paint(axes: Any) -> None:
        axes.axhline(0, color=figures.MUTED, linewidth=0.5)
        for trace in plot.traces:
            _draw_trace(axes, plot, trace)
        axes.locator_params(nbins=5)
        axes.set(xlabel=plot.x_label, ylabel=plot.y_label, ylim=plot.y_range)
        if plot.groups:
            labels = [label if len(label) <= 18 else f"{label[:17]}…" for label in plot.groups]
            axes.set_xticks(range(len(labels)), labels, rotation=90 if crowded else 0)
            axes.tick_params(axis="x", length=0)
            axes.set_xlim(-0.5, len(labels) - 0.5)
        if crowded:
            axes.figure.subplots_adjust(bottom=0.42)

    return figures.draw(paint, 3.0 if crowded else 2.2)


def _stacked(table: Table) -> Table:
    """A cell for each run of lines in a column. It reads the same, and is laid out in less than half the time."""

    def stack(column: Column) -> Column:
        return replace(
            column,
            value=lambda run: format_html_join("\n", "{}", ([column.value(one)] for one in run)),
            css=f"{column.css} stack",
        )

    runs = [table.rows[start : start + RUN] for start in range(0, len(table.rows), RUN)]
    return Table([stack(column) for column in table.columns], runs)


def _part(series: dict[str, Any]) -> dict[str, Any]:
    part = tables.of_series(series)
    # A name that wraps would put its column out of step.
    if all(len(level["name"]) <= SHORT_NAME for level in series["levels"]):
        part |= {name: _stacked(part[name]) for name in ("consensus", "precision")}
        part["results"] = [(label, line, _stacked(table)) for label, line, table in part["results"]]
    drawn = [(plot, _figure(plot)) for plot in plots.plots_of(series)]
    return part | {"heading": _("%(compound)s, series %(name)s") % series, "plots": drawn}


def build(report: Report, comparison: Comparison) -> Content:
    evaluation, coded = comparison.evaluations.latest("number"), bool(report.parameters.get("coded"))
    view = ViewOf(evaluation, coded)
    about = {
        name: view.text(getattr(comparison, name)) for name in ("code", "title", "organiser", "description", "source")
    }
    facts = {"held_on": comparison.held_on, "coded": coded, "replicates": evaluation.inputs["replicates"]}
    made = {"evaluation": evaluation.number, "evaluated_at": evaluation.made_at, "formulae": evaluation.formula_version}
    parts = [_part(series) for series in view.series]
    levels = [level for series in evaluation.inputs["series"] for level in series["levels"]]
    overview = {"summary": summaries.of_participants(view), "compounds": list(summaries.of_compounds(view).items())}
    attached = {"participants": view.participants, "series": view.series, "summary": view.summary()}
    return Content(
        {"about": about | facts | made, "parts": parts, **overview},
        {"comparison": about | facts | made, **attached},
        [comparison, evaluation],
        {Result: [result["id"] for level in levels for result in level["results"].values()]},
        conclusion=summaries.conclusion(view.tally),
        contents=[(f"series-{n}", part["heading"]) for n, part in enumerate(parts, 1) if len(parts) > 1],
        published=bool(comparison.source),
    )


def changes(report: Report, comparison: Comparison) -> Iterator[Change]:
    """No participant is named, because the reasons stand beside coded reports too."""
    yield from Input(_("Comparison"), Comparison.objects.filter(pk=comparison.pk), fields=None).changes(report)
    results = Result.objects.filter(participant__comparison=comparison).select_related("level__compound")
    yield from Input(
        _("Result"), results, lambda result: result.state == Result.State.CURRENT, name=lambda result: str(result.level)
    ).changes(report)
    of_comparison, compounds = Q(before__comparison=comparison.pk), comparison.compounds.all()
    yield from Input(_("Compound"), compounds, fields=None, deleted=of_comparison).changes(report)
    for compound in compounds:
        levels = Level.objects.filter(compound=compound)
        yield from Input(_("Level"), levels, fields=None, deleted=Q(before__compound=compound.pk)).changes(report)
    printed = ("code",) if report.parameters.get("coded") else ("name",)
    participants = Input(_("Participant"), comparison.participants.all(), fields=printed, deleted=of_comparison)
    if any(participants.changes(report)):
        yield Change(_("The list of participants changed."), comparison.get_absolute_url())


KIND = Kind(
    key="comparison",
    label=gettext_lazy("Comparison report"),
    prefix="ILC",
    intro=gettext_lazy("It covers one inter-laboratory comparison, with the participants named or coded."),
    model=Comparison,
    subjects=lambda user: Comparison.objects.all(),
    place=lambda comparison: (None, None),
    prepare=lambda report, comparison: bring_up_to_date(comparison.pk),
    build=build,
    changes=changes,
    form=ComparisonForm,
    columns=tables.COMPARISONS[1:],
    name=_name,
)
