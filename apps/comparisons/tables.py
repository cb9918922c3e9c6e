"""The tables of an evaluation, for pages, CSV files and the PDF."""

from collections.abc import Callable
from math import floor, log10, sqrt
from typing import Any

from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from apps.comparisons.summaries import BADGES, causes, conclusion
from apps.comparisons.view_of import EN_LIMITS, Z_LIMITS, Line, Tally, ViewOf, fixed, lines_in
from apps.core.display import BAD, WARN, Badge, quantity
from apps.core.tables import Column, Table, own_page
from apps.metrology.comparison.level import NOTES
from apps.metrology.comparison.scores import COVERAGE_FACTOR
from apps.metrology.inputs import Values
from apps.metrology.numbers import show

_TONES = {"warning": WARN, "straggler": WARN, "action": BAD, "outlier": BAD}
# Each score's heading, the key of its state, its decimal places and its limits.
_SCORES: dict[str, tuple[StrOrPromise, str, int, tuple[float, ...]]] = {
    "z": ("z", "z_state", 2, Z_LIMITS),
    "repeatability_score": (_("Repeat. score"), "repeatability_state", 2, (sqrt(2), sqrt(3))),
    "mandel_h": ("h", "h_flag", 2, ()),
    "mandel_k": ("k", "k_flag", 2, ()),
    "residual_percent": (_("Residual (%)"), "residual_state", 1, (5, 10)),
}

COMPARISONS = [
    Column(_("Code"), str, own_page, "nowrap"),
    Column(_("Title"), lambda one: one.title, css="wide"),
    Column(_("Organiser"), lambda one: one.organiser),
    Column(_("Held"), lambda one: one.held_on, css="nowrap"),
]


def _marked(text: str, state: str | None) -> object:
    return Badge(_TONES[state], text) if state in _TONES else text


def amount(value: float | None, level: Values) -> str:
    """To the places that give the level's reference value four figures."""
    size = level["reference"]["value"] or abs(value or 1)
    return fixed(value, min(max(3 - floor(log10(size)), 0), 8))


def _number(label: StrOrPromise, value: Callable[[Any], object]) -> Column:
    return Column(label, value, css="number")


def _of_level(label: str, unit: str, key: str) -> Column:
    return _number(f"{label}\n({unit})", lambda level: amount(level[key], level))


def _score(key: str) -> Column:
    label, state, places, limits = _SCORES[key]
    return _number(label, lambda line: _marked(fixed(line.row.get(key), places, limits), line.row.get(state)))


def _en(line: Line) -> object:
    """En needs no mark of its own where the state beside it goes back to it."""
    return _marked(fixed(line.row["en"], 2, EN_LIMITS), None if line.row["cause"] == "en" else line.row["state"])


def _alpha(level: Values) -> object:
    alpha = level["alpha"]
    text = "< 0.001" if alpha is not None and alpha < 0.001 else fixed(alpha, 3, (0.05,))
    return _marked(text, "warning" if level["bias_significant"] else None)


def _indicators(name: str) -> Column:
    def text(level: Values) -> str:
        found = level[f"{name}_indicators"]
        return f"{fixed(found['straggler'])} / {fixed(found['outlier'])}" if found else "–"

    return _number(f"{name} 5 % / 1 %", text)


_LEVEL = Column(_("Level"), lambda level: level["name"])


def consensus(series: Values) -> Table:
    unit = series["unit"]
    columns = [
        _LEVEL,
        _number(gettext("Results"), lambda level: level["count"]),
        _number(gettext("Reference (%s)") % unit, lambda level: amount(level["reference"]["value"], level)),
        _number(f"u ({unit})", lambda level: amount(level["reference"]["standard_uncertainty"], level)),
        _of_level(gettext("Robust mean"), unit, "robust_mean"),
        _of_level("s*", unit, "robust_sd"),
        _number(gettext("Bias (%)"), lambda level: fixed(level["bias_percent"])),
        _number("α", _alpha),
        Column(gettext("Worst result"), lambda level: BADGES[level["verdict"]], css="state"),
    ]
    return Table(columns, series["levels"])


def precision(series: Values) -> Table:
    def gamma(level: Values) -> object:
        return _marked(fixed(level["gamma"], 2, (2,)), "warning" if level["method_robust"] is False else None)

    def minimum(level: Values) -> object:
        return _marked(amount(level["sigma_minimum"], level), "warning" if level["sigma_coherent"] is False else None)

    unit = series["unit"]
    columns = [
        _LEVEL,
        _indicators("h"),
        _indicators("k"),
        _of_level(gettext("Repeat. s"), unit, "repeatability_sd"),
        _of_level(gettext("Reprod. s"), unit, "reproducibility_sd"),
        _number("γ", gamma),
        _of_level("σ N37" if series["basis"] == "n37" else gettext("σ prescribed"), unit, "sigma"),
        _number(gettext("σ minimum (%s)") % unit, minimum),
    ]
    return Table(columns, series["levels"])


def exclusions(series: Values) -> list[str]:
    text = gettext("%(participant)s at %(level)s: %(statistic)s = %(value)s, beyond the 1 %% indicator of %(limit)s")
    return [
        text % (one | {"level": level["name"], "value": fixed(one["value"], 3), "limit": fixed(one["indicator"], 3)})
        for level in series["levels"]
        for one in level["exclusions"]
    ]


def notes(series: Values) -> list[str]:
    found = []
    for code, text in NOTES.items():
        levels = [level["name"] for level in series["levels"] if code in level["notes"]]
        if levels:
            where = gettext("All levels") if len(levels) == len(series["levels"]) else ", ".join(levels)
            found.append(f"{where}: {gettext(text)}")
    present = dict.fromkeys(line.participant for line in lines_in(series))
    if lacking := [label for label in present if label not in series["lines"]]:
        found.append(gettext("Linearity needs three concentrations, so it is not tested for %s.") % ", ".join(lacking))
    return found


def criteria(series: Values) -> list[str]:
    given, unit, found = series["criteria"], series["unit"], []
    if given["sigma_intercept"] or given["sigma_slope"]:
        found.append(f"σ = {quantity(given['sigma_intercept'] or 0, unit)} + {show(given['sigma_slope'] or 0)} × C")
    parts = {
        "repeatability_percent": (gettext("repeatability %s"), "%"),
        "limit_value": (gettext("limit value %s"), unit),
        "repeatability_low": (gettext("repeatability at low levels %s"), unit),
    }
    return found + [text % quantity(given[key], own) for key, (text, own) in parts.items() if given[key]]


def _result_columns(unit: str) -> list[Column]:
    return [
        _number(gettext("Mean (%s)") % unit, lambda line: amount(line.row["mean"], line.level)),
        _number(f"U ({unit})", lambda line: amount(line.row["expanded_uncertainty"], line.level)),
        _number(gettext("Bias (%)"), lambda line: fixed(line.row["bias_percent"], 1)),
        _number("En", _en),
        Column(gettext("State"), lambda line: BADGES[line.verdict], css="state"),
        *map(_score, _SCORES),
    ]


def results(series: Values) -> list[tuple[str, str, Table]]:
    """For each participant that has any: its label, its regression line and its results."""
    columns = [Column(_("Level"), lambda line: line.level["name"]), *_result_columns(series["unit"])]
    own: dict[str, list[Line]] = {}
    for line in lines_in(series):
        own.setdefault(line.participant, []).append(line)
    return [
        (label, _line_text(series["lines"].get(label), series["unit"]), Table(columns, own[label]))
        for label in sorted(own, key=str.casefold)
    ]


def _line_text(line: Values | None, unit: str) -> str:
    if line is None:
        return ""
    figures = {"slope": fixed(line["slope"], 4), "intercept": quantity(line["intercept"], unit, 3)}
    return gettext("slope %(slope)s, intercept %(intercept)s") % figures


def own_results(lines: list[Line]) -> Table:
    """One participant's results, of any compound."""

    def with_unit(value: float, line: Line) -> str:
        return f"{amount(value, line.level)} {line.unit}"

    columns = [
        Column(_("Level"), lambda line: line.place),
        Column(_("Reference"), lambda line: with_unit(line.level["reference"]["value"], line), css="figure"),
        Column(_("Mean"), lambda line: with_unit(line.row["mean"], line), css="figure"),
        *_result_columns("")[2:6],
    ]
    return Table(columns, lines)


def export(view: ViewOf) -> tuple[list[str], list[list[object]]]:
    """Every result with its scores, unrounded."""
    keys = ["n", "mean", "sd", "expanded_uncertainty", "bias", "bias_percent", "en", "state"]
    keys += [name for key, (_label, state, *_rest) in _SCORES.items() for name in (key, state)]
    keys += ["verdict", "cause"]
    header = ["participant", "compound", "series", "level", "unit", "reference", "reference_expanded_uncertainty"]
    rows = [
        [
            *(line.participant, line.compound, line.series, line.level["name"], line.unit),
            *(line.level["reference"]["value"], COVERAGE_FACTOR * line.level["reference"]["standard_uncertainty"]),
            *map(line.row.get, keys),
        ]
        for line in view.lines
    ]
    return header + keys, rows


def of_series(series: dict[str, Any]) -> dict[str, Any]:
    """What the page and the PDF show of a series."""
    parts = (consensus, precision, exclusions, notes, causes, criteria, results)
    return {"series": series, "conclusion": conclusion(Tally.of(lines_in(series)))} | {
        part.__name__: part(series) for part in parts
    }
