"""Monitors and their tests in words and tables, for pages and the PDF."""

from typing import Any

from django.utils.translation import gettext as _

from apps.analysers.models import Analyser
from apps.calibrations.presentation import Facts
from apps.core.display import BAD, GOOD, PLAIN, WARN, Badge, quantity
from apps.core.tables import Column, Table
from apps.core.times import show_time
from apps.metrology.inputs import Values
from apps.metrology.numbers import show
from apps.metrology.surveillance import pairs
from apps.metrology.surveillance.comparison import MIN_PAIRS
from apps.metrology.surveillance.parallel import INCOMPLETE, PASS, USED
from apps.surveillance.forms import MOUNTINGS
from apps.surveillance.models import SurveillanceTest
from apps.surveillance.selectors import WINDOW, Whole


def monitor_facts(analyser: Analyser) -> Facts:
    details, unit = analyser.details, analyser.method.unit
    if "gas" not in details:
        return []
    return [
        (_("Gas"), details["gas"]),
        (_("Type"), str(MOUNTINGS[details["mounting"]])),
        (_("Measuring range"), _("0 to %s") % quantity(analyser.range_in_use, unit)),
        (_("Maintenance interval"), quantity(details["maintenance_days"], _("days"))),
        (_("Required uncertainty, σ0"), quantity(details["sigma0"], unit)),
        (_("Reference oxygen"), quantity(details.get("reference_oxygen"), "%")),
    ]


def term_facts(test: SurveillanceTest) -> Facts:
    terms, unit = test.terms, test.terms["unit"]
    oxygen = terms["reference_oxygen"]
    standard = _("273.15 K, 101.325 kPa, dry") + ("" if oxygen is None else _(", %s %% oxygen") % show(oxygen))
    return [
        (_("Calibration function"), f"{test.function.formula} ({test.function.reference}, {test.function.day})"),
        (_("Valid calibration range"), test.function.valid_range),
        (_("Measuring range"), _("0 to %s") % quantity(terms["range_max"], unit)),
        (_("Required uncertainty, σ0"), quantity(terms["sigma0"], unit)),
        (_("Standard conditions"), standard),
        (_("Response time"), quantity(test.data["response_time_s"], "s")),
    ]


def conclusions(whole: Whole) -> list[str]:
    """Say what the test has shown, and what it lacks. The worst comes first."""
    checks = whole.test.analyser.method.checks
    of_parts = [_("%s: failed.") % check.label for check in whole.parts.values() if check.verdict == "action"]
    for kind in whole.missing:
        names = {"check": _(checks[kind].label), "days": WINDOW.days}
        if kind in whole.idle_parts:
            of_parts.append(_("%(check)s: the one on record shows nothing. Repeat it as its clause requires.") % names)
        else:
            of_parts.append(_("%(check)s: none is on record within %(days)d days.") % names)
    if whole.test.is_current and not whole.has_function:
        of_parts.append(_("Its calibration function no longer counts, and no other applies to that day."))
    if whole.test.verdict == PASS and not whole.test.shows_nothing and whole.verdict != PASS:
        return [*of_parts, _("The parallel measurements pass both tests of 7.5, but that is only one part.")]
    return [*_of_measurements(whole.test), *of_parts]


def _of_measurements(test: SurveillanceTest) -> list[str]:
    counts = {"count": test.results["in_range"], "least": MIN_PAIRS}
    too_few = _("Valid pairs in the valid range: %(count)d. At least %(least)d are needed (7.2).") % counts
    if test.verdict == INCOMPLETE:
        return [too_few, _("It does not count as the annual test. Measure again.")]
    if test.shows_nothing:
        advice = _("So it does not count as the annual test. Correct the pairs if they are mistyped, or measure again.")
        return [*test.results["shows_nothing"], advice]
    if test.verdict == PASS:
        return [_("The calibration function is still valid, and the variability is accepted.")]
    lines = [
        _(
            "A test of 7.5 has failed. The cause must be put right and recorded, and new parallel measurements must "
            "give a new calibration function within six months."
        )
    ]
    if numbers := test.results.get("failed_on"):
        failing = _("The figures of pairs %s fail all the same, so the failure stands.") % ", ".join(map(str, numbers))
        lines.append(f"{too_few} {failing}")
    return lines


def deviations(whole: Whole) -> list[str]:
    """Those that AirQA can see for itself."""
    late = [check for check in whole.parts.values() if check.performed_at > whole.test.performed_at]
    return [
        *whole.test.results["warnings"],
        *(_("%s: done after the parallel measurements, not before (7.1).") % check.label for check in late),
        *(warning for check in whole.parts.values() for warning in check.warnings),
    ]


def tests_table(test: SurveillanceTest) -> Table | None:
    found, unit = test.results, test.terms["unit"]
    if test.verdict == INCOMPLETE:
        return None
    rows = [
        (_("Variability, s(D)"), "sd", "variability", f"1.5 σ0 kᵥ; kᵥ = {found['k_v']:.4f}"),
        (
            _("Calibration function, |mean D|"),
            "mean_difference",
            "calibration",
            f"t s(D)/√N + σ0; t = {found['t']:.3f}",
        ),
    ]

    def figure(value: float, beside: float) -> str:
        return f"{show(abs(value), 4, beside)}\u00a0{unit}"

    accepted = Badge(GOOD, _("Accepted"))
    if test.shows_nothing or "failed_on" in found:
        accepted = Badge(PLAIN, _("Shows nothing"))
    badges = {True: accepted, False: Badge(BAD, _("Not accepted"))}
    columns = [
        Column(_("Test (N = %d)") % found["n"], lambda r: r[0]),
        Column(_("Value"), lambda r: figure(found[r[1]], found[f"{r[2]}_limit"]), css="number"),
        Column(_("At most"), lambda r: figure(found[f"{r[2]}_limit"], found[r[1]]), css="number"),
        Column(_("Limit from"), lambda r: r[3]),
        Column(_("Result"), lambda r: badges[found[f"{r[2]}_accepted"]]),
    ]
    return Table(columns, rows)


def _number(label: str, name: str, digits: int | None = None) -> Column:
    return Column(label, lambda row: quantity(row.get(name), digits=digits), css="number")


def _status(row: Values, tone_if_used: str = GOOD) -> Badge:
    if row["status"] != USED:
        return Badge(PLAIN, _("Invalid")) if row["status"] == pairs.INVALID else Badge(WARN, _("Outlier, left out"))
    if row.get("kept_outlier"):
        return Badge(WARN, _("Outlier, kept"))
    return Badge(tone_if_used, _("Used") if row["in_range"] else _("Used, beyond range"))


def pair_tables(test: SurveillanceTest) -> dict[str, Table]:
    unit, number = test.terms["unit"], _number(_("Pair"), "pair")
    rows = [{**pair, "pair": index} for index, pair in enumerate(test.data["pairs"], 1)]
    measured = [
        Column(_("Start"), lambda row: show_time(pairs.start_of(row), test.zone), css="nowrap"),
        _number(_("Time (min)"), "minutes"),
        _number(_("Valid signal (%)"), "coverage_percent"),
        _number(_("Signal x (%s)") % unit, "signal"),
        _number(_("Reference y (%s)") % unit, "srm"),
    ]
    conditions = [
        _number((_("Reference: %s") if f.name.startswith("srm_") else "%s") % f"{_(f.label)} ({f.unit})", f.name)
        for f in pairs.PAIR
        if not f.required and f.name in rows[0]
    ]
    worked = [
        _number(_("Calibrated ŷ (%s)") % unit, "calibrated", 5),
        _number(_("Monitor ŷₛ (%s)") % unit, "ams", 5),
        _number(_("Reference yₛ (%s)") % unit, "srm", 5),
        _number(f"D ({unit})", "difference", 3),
        Column(_("State"), lambda row: _status(row, PLAIN if test.shows_nothing else GOOD)),
    ]
    return {
        "measured": Table([number, *measured], rows),
        "conditions": Table([number, *conditions], rows if conditions else []),
        "worked": Table([number, *worked], test.results["pairs"]),
    }


def outlier_lines(test: SurveillanceTest) -> list[str]:
    text = _("Of %(n)d pairs, pair %(pair)d is furthest from the mean: G = %(g).3f against %(limit).3f.")
    lines = [
        f"{text % one} {_('It is an outlier.') if one['outlier'] else _('It is no outlier.')}"
        for one in test.results["grubbs"]
    ] or [_("The test was not run: too few pairs are valid, or their differences are all alike.")]
    reasons = (row for row in test.results["pairs"] if row["why"])
    return lines + [f"{_('Pair')} {row['pair']} ({str(_status(row)).lower()}): {row['why']}" for row in reasons]


def plot_groups(test: SurveillanceTest) -> list[tuple[str, str, list[Values]]]:
    """(status, label, pairs) for each kind of point that the diagram has."""
    labels = {USED: _("Valid pair"), pairs.OUTLIER: _("Outlier"), pairs.INVALID: _("Invalid pair")}
    groups: dict[str, list[Values]] = {}
    for row in test.results["pairs"]:
        groups.setdefault(pairs.OUTLIER if row.get("kept_outlier") else row["status"], []).append(row)
    return [(status, label, groups[status]) for status, label in labels.items() if status in groups]


def axis_titles(test: SurveillanceTest) -> tuple[str, str]:
    unit = test.terms["unit"]
    return _("Monitor, calibrated, at standard conditions (%s)") % unit, _("Reference method (%s)") % unit


def figure(test: SurveillanceTest) -> dict[str, Any]:
    ends = [test.terms["valid_min"], test.terms["valid_max"]]
    marks = {USED: ("circle", "#0b6477"), pairs.OUTLIER: ("x", "#a8231b"), pairs.INVALID: ("circle-open", "#52636c")}
    line = {"name": _("Calibration, over its valid range"), "x": ends, "y": ends, "mode": "lines"}
    points = [
        {
            "name": label,
            "x": [row["ams"] for row in rows],
            "y": [row["srm"] for row in rows],
            "text": [str(row["pair"]) for row in rows],
            "mode": "markers+text",
            "textposition": "top left",
            "marker": {"size": 10, "symbol": marks[status][0], "color": marks[status][1]},
        }
        for status, label, rows in plot_groups(test)
    ]
    x, y = ({"title": {"text": text}} for text in axis_titles(test))
    return {"data": [line | {"line": {"color": "#52636c", "width": 1}}, *points], "layout": {"xaxis": x, "yaxis": y}}


def context(whole: Whole) -> dict[str, Any]:
    test = whole.test
    return {
        "record": test,
        "whole": whole,
        "conclusions": conclusions(whole),
        "deviations": deviations(whole),
        "tests": tests_table(test),
        "terms": term_facts(test),
        "outliers": outlier_lines(test),
        "extension": test.extensions.filter(state=test.State.CURRENT).first(),
        **pair_tables(test),
    }
