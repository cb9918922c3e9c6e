"""A result's figures and plot, the same on its page and in the report."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from django.utils.translation import gettext as _

from apps.certificates.approvals.models import TypeTest
from apps.core.display import quantity
from apps.core.schema_forms import describe
from apps.metrology.inputs import Values
from apps.metrology.numbers import show
from apps.metrology.type_approval import conditions

Facts = list[tuple[str, str]]
MOST_POINTS = 400


@dataclass
class Plot:
    x_label: str
    y_label: str
    traces: list[tuple[str, list[float], list[float]]] = field(default_factory=list)
    joined: bool = False
    ticks: list[str] = field(default_factory=list)  # names for x = 0, 1, 2 ...


def setup_facts(result: TypeTest) -> Facts:
    campaign = result.campaign
    return describe(conditions.fields(campaign.programme, result.procedure), result.conditions, campaign.method.unit)


def raw_facts(result: TypeTest) -> Facts:
    """Every reading, but only the length of a long column."""
    fields, long = result.procedure.fields, result.procedure.series
    facts = describe([one for one in fields if one.name not in long], result.data, result.campaign.method.unit)
    columns = [one for one in fields if one.name in long and one.name in result.data]
    return facts + [(_(one.label), _("%d values") % len(result.data[one.name])) for one in columns]


def worked_facts(result: TypeTest) -> Facts:
    """The steps between the means and the findings."""
    results, unit = result.evaluation["results"], result.campaign.method.unit
    known = {
        "slope": (_("Slope"), ""),
        "intercept": (_("Intercept"), unit),
        "pairs": (_("Parallel values compared"), ""),
        "field_mean": (_("Mean concentration"), unit),
        "available_hours": (_("Time that counts"), "h"),
        "valid_hours": (_("Time with valid data"), "h"),
    }
    facts = [(label, quantity(results[key], own, 4)) for key, (label, own) in known.items() if key in results]
    for key, label in (("rises", _("Each rise")), ("falls", _("Each fall"))):
        if key in results:
            facts.append((label, "; ".join(quantity(one, "s", 3) for one in results[key])))
    if levels := results.get("levels"):
        residuals = (f"{show(row['concentration'])}: {show(row['residual'], 2)}" for row in levels)
        facts.append((_("Residual at each level (%s)") % unit, "; ".join(residuals)))
    for key, label, own in (
        ("zero_drift", _("Zero drift by day"), unit),
        ("span_drift_percent", _("Span drift by day"), "%"),
    ):
        if checks := results.get("checks"):
            facts.append((f"{label} ({own})", "; ".join(f"{show(row['day'])}: {show(row[key], 2)}" for row in checks)))
    return facts


def plot(results: Sequence[TypeTest]) -> Plot | None:
    """For results of one test."""
    first, unit = results[0], results[0].campaign.method.unit
    if first.procedure.paired:
        drawn = Plot(_("Time (d)"), _("Difference (%s)") % unit, joined=True)
        for one in results:
            differences = [a - b for a, b in zip(one.data["first"], one.data["second"], strict=True)]
            drawn.traces.append((one.analysers, *_thinned([hour / 24 for hour in one.data["hours"]], differences)))
        return drawn
    if traced := [one for one in results if "trace" in one.data]:
        traces = [(one.analysers, *_thinned(one.data["seconds"], one.data["trace"])) for one in traced]
        return Plot(_("Time (s)"), _("Reading (%s)") % unit, traces, joined=True)
    if "levels" in first.data:
        traces = [_rows(one, "levels", "concentration", "residual") for one in results]
        return Plot(_("Concentration applied (%s)") % unit, _("Residual (%s)") % unit, traces)
    if "checks" in first.data:
        return Plot(
            _("Day"), _("Span drift (%)"), [_rows(one, "checks", "day", "span_drift_percent") for one in results], True
        )
    return _scatter(results, unit) if first.evaluation["means"] else None


def _rows(result: TypeTest, name: str, x: str, y: str) -> tuple[str, list[float], list[float]]:
    rows = result.evaluation["results"][name]
    return result.analysers, [row[x] for row in rows], [row[y] for row in rows]


def _thinned(xs: list[float], ys: list[float]) -> tuple[list[float], list[float]]:
    """Keeps the lowest and the highest point of each stretch, so that no peak is lost."""
    size = -(-2 * len(xs) // MOST_POINTS)
    stretches = [range(start, min(start + size, len(xs))) for start in range(0, len(xs), size)]
    kept = sorted({pick(stretch, key=ys.__getitem__) for stretch in stretches for pick in (min, max)})
    return [xs[i] for i in kept], [ys[i] for i in kept]


def _scatter(results: Sequence[TypeTest], unit: str) -> Plot:
    longest = max((one.evaluation["means"] for one in results), key=len)
    drawn = Plot("", _("Reading − gas (%s)") % unit, ticks=[row["label"] for row in longest])
    labels = drawn.ticks
    for number, one in enumerate(results):
        own, shift = one.evaluation["means"], 0.12 * (number - (len(results) - 1) / 2)
        if [row["label"] for row in own] == labels:
            places = list(range(len(own)))
        else:
            labels += [label for label in dict.fromkeys(row["label"] for row in own) if label not in labels]
            places = [labels.index(row["label"]) for row in own]
        points = [(x + shift, y - row["applied"]) for x, row in zip(places, own, strict=True) for y in row["readings"]]
        drawn.traces.append((one.analysers, [x for x, _y in points], [y for _x, y in points]))
    return drawn


def figure(drawn: Plot) -> Values:
    """For Plotly, which reads markup in a trace's name."""
    mode = "lines" if drawn.joined else "markers"
    ticks = {"tickvals": list(range(len(drawn.ticks))), "ticktext": drawn.ticks} if drawn.ticks else {}
    return {
        "data": [{"name": name.replace("<", "&lt;"), "x": xs, "y": ys, "mode": mode} for name, xs, ys in drawn.traces],
        "layout": {
            "xaxis": {"title": {"text": drawn.x_label}, "zeroline": False, **ticks},
            "yaxis": {"title": {"text": drawn.y_label}},
        },
    }
