"""Summaries of results in words and tables. Each shows its worst result, and counts what could not be assessed."""

from collections.abc import Callable
from typing import Any

from django.utils.html import format_html_join
from django.utils.translation import gettext, ngettext
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from apps.comparisons.view_of import Tally, ViewOf, lines_in
from apps.core.display import BAD, GOOD, PLAIN, WARN, Badge
from apps.core.tables import Column, Table
from apps.metrology.comparison.scores import ACTION, OK, WARNING
from apps.metrology.comparison.verdicts import CAUSES, UNASSESSED
from apps.metrology.inputs import Values

BADGES = {
    OK: Badge(GOOD, _("OK")),
    WARNING: Badge(WARN, _("Warning")),
    ACTION: Badge(BAD, _("Action")),
    UNASSESSED: Badge(WARN, _("Cannot be assessed")),
    None: Badge(PLAIN, _("No results")),
}
_SCORES: dict[str, StrOrPromise] = {
    "state": "En",
    "z_state": "z",
    "repeatability_state": _("Repeatability"),
    "residual_state": _("Linearity"),
}


def conclusion(tally: Tally) -> Badge:
    """Count the results in one line, in the colour of the worst."""
    unassessed, warnings = tally.count(UNASSESSED), tally.count(WARNING)
    if unassessed == len(tally.rows):
        return BADGES[tally.verdict]
    counts = {"action": tally.count(ACTION), "all": len(tally.rows)}
    parts = [gettext("%(action)d of %(all)d results call for action") % counts]
    if unassessed:
        parts.append(gettext("%d cannot be assessed") % unassessed)
    if warnings:
        parts.append(ngettext("%d has a warning", "%d have a warning", warnings) % warnings)
    return Badge(BADGES[tally.verdict].tone, "; ".join(parts))


def causes(series: Values) -> list[str]:
    """Say which results of a series cannot be assessed, and why."""
    levels: dict[str, dict[str, list[str]]] = {}
    for line in lines_in(series):
        if line.verdict == UNASSESSED:
            levels.setdefault(line.row["cause"], {}).setdefault(line.participant, []).append(line.level["name"])
    return [
        gettext("Cannot be assessed: %(results)s. %(why)s")
        % {
            "results": "; ".join(f"{label} ({', '.join(own)})" for label, own in found.items()),
            "why": gettext(CAUSES[cause]),
        }
        for cause, found in levels.items()
    ]


def _marks(tally: Tally) -> str:
    """Name each score that is marked anywhere, in the colour of its worst mark."""
    found = []
    for key, label in _SCORES.items():
        states = {row.get(key) for row in tally.rows}
        if states & {ACTION, WARNING}:
            found.append([Badge(BAD if ACTION in states else WARN, label)])
    return format_html_join(" ", "{}", found) or "–"


def _counts(tally: Tally, level_count: int) -> str:
    counts = (
        (gettext("%d for action"), tally.count(ACTION)),
        (gettext("%d cannot be assessed"), tally.count(UNASSESSED)),
        (gettext("%d with a warning"), tally.count(WARNING)),
        (gettext("%d OK"), tally.count(OK)),
        (gettext("%d missing"), level_count - len(tally.rows)),
    )
    return ", ".join((text % count).replace(" ", "\u00a0") for text, count in counts if count)


def columns(tally_of: Callable[[Any], Tally], level_count: int) -> list[Column]:
    """Return the columns that sum up a participant, in a comparison of so many levels."""
    return [
        Column(_("Worst result"), lambda row: BADGES[tally_of(row).verdict], css="state"),
        Column(_("Results"), lambda row: _counts(tally_of(row), level_count)),
        Column(_("Marked scores"), lambda row: _marks(tally_of(row)), css="marks"),
    ]


def of_participants(view: ViewOf) -> Table:
    tallies = view.by_participant()
    return Table([Column(_("Participant"), str), *columns(tallies.__getitem__, view.level_count)], view.participants)


def of_compounds(view: ViewOf) -> dict[str, Badge]:
    return {name: conclusion(tally) for name, tally in view.by_compound().items()}
