"""The report of an annual surveillance test: 7.6 of ISO 14385-2."""

from collections.abc import Iterator
from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from apps.calibrations import presentation as checks
from apps.core.tables import Column
from apps.metrology.surveillance.pairs import INVALID, OUTLIER
from apps.metrology.surveillance.parallel import USED
from apps.reports import figures
from apps.reports.inputs import records, register
from apps.reports.inputs.history import Change, Input
from apps.reports.kinds.base import Content, Kind, report_of_corrected
from apps.reports.models import Report
from apps.reports.sources import cited
from apps.surveillance import presentation, selectors
from apps.surveillance.models import CalibrationFunction, SurveillanceTest

_MARKS = {USED: ("o", figures.ACCENT), OUTLIER: ("x", figures.BAD), INVALID: ("+", figures.MUTED)}


def _plot(test: SurveillanceTest) -> str:
    def paint(axes: Any) -> None:
        ends = [test.terms["valid_min"], test.terms["valid_max"]]
        axes.plot(ends, ends, color=figures.MUTED, linewidth=0.8, label=_("Calibration, over its valid range"))
        for status, label, rows in presentation.plot_groups(test):
            points, (marker, colour) = [(row["ams"], row["srm"]) for row in rows], _MARKS[status]
            axes.plot(*zip(*points, strict=True), marker, color=colour, markersize=5, label=label)
            for row, point in zip(rows, points, strict=True):
                axes.annotate(str(row["pair"]), point, (-8, 4), textcoords="offset points")
        x, y = presentation.axis_titles(test)
        axes.set(xlabel=x, ylabel=y)

    return figures.draw(paint, 3.2)


def _part(whole: selectors.Whole, kind: str) -> dict[str, Any]:
    method, check = whole.test.analyser.method, whole.parts.get(kind)
    part = {"label": _(method.checks[kind].label), "check": check, "idle": whole.idle_parts.get(kind)}
    if check is None:
        return part
    return part | {
        "facts": checks.reading_facts(check) + checks.result_facts(method, check.evaluation.results),
        "table": checks.result_table(method, check.evaluation.results),
        "findings": checks.findings_table(check.evaluation),
    }


def build(report: Report, test: SurveillanceTest) -> Content:
    (whole,), analyser = selectors.wholes([test]), test.analyser
    identity = [(_("Model"), str(analyser.model or "")), (_("Serial number"), analyser.serial_number)]
    context = presentation.context(whole)
    context |= {
        # The gas and the type cannot have changed since; the figures are those that the test was held against.
        "monitor": [*identity, *presentation.monitor_facts(analyser)[:2], *context["terms"]],
        "plot": _plot(test),
        "parts": [_part(whole, kind) for kind in selectors.PARTS],
    }
    contents: list[Any] = [
        ("plant", _("Plant and sampling location (7.6 a)")),
        ("monitor", _("The monitor (7.6 b)")),
        ("reference", _("The reference method (7.6 c)")),
        ("measurements", _("Parallel measurements (7.6 d, e)")),
        ("outliers", _("Outliers (7.6 f)")),
        ("results", _("Variability and calibration function (7.6 g)")),
        ("deviations", _("Deviations (7.6 h)")),
        ("functional", _("Functional test (7.6 i)")),
    ]
    data = {name: getattr(test, name) for name in ("id", "data", "terms", "results", "verdict")}
    data |= {"analyser": analyser.code, "overall": whole.verdict, "shows_nothing": test.shows_nothing}
    data |= {kind: {"id": c.pk, "data": c.data, "results": c.evaluation.results} for kind, c in whole.parts.items()}
    rests_on = [test, test.function, *whole.parts.values(), *whole.idle_parts.values()]
    return Content(context, data, rests_on, conclusion=whole.badge, contents=contents)


def changes(report: Report, test: SurveillanceTest) -> Iterator[Change]:
    """A part of the functional test belongs to the test even if it was made after the report was issued."""
    itself = SurveillanceTest.objects.filter(pk=test.pk)
    yield from Input(_("Test"), itself, lambda version: version.is_current, fields=("site",)).changes(report)
    held_against = CalibrationFunction.objects.filter(pk=test.function_id)
    yield from Input(_("Calibration function"), held_against, lambda function: function.is_current).changes(report)
    extensions = test.extensions.all()
    yield from Input(_("Extension of the valid range"), extensions, lambda function: function.is_current).changes(
        report
    )
    near = test.performed_at - selectors.WINDOW, test.performed_at + selectors.WINDOW
    checks = test.analyser.checks.filter(kind__in=selectors.PARTS, performed_at__range=near)
    (whole,) = selectors.wholes([test])
    # Of the checks near the test, only those matter that were its parts then or are now.
    then_or_now = [*cited(report, checks), *whole.parts.values(), *whole.idle_parts.values()]
    parts = checks.filter(pk__in=[check.pk for check in then_or_now])
    yield from records.check_changes(report, parts, lambda check: check.site_id == test.site_id)
    yield from register.analyser_changes(report, [test.analyser], register.ANALYSER_NAME, register.MODEL_NAME)
    yield from register.site_changes(report, test.site_id, register.SITE_NAME)


KIND = Kind(
    key="surveillance",
    label=gettext_lazy("Surveillance test report"),
    prefix="AST",
    intro=gettext_lazy("It covers one annual surveillance test of a stack monitor (7.6), and names any missing part."),
    model=SurveillanceTest,
    subjects=lambda user: selectors.tests_for(user).filter(state=selectors.CURRENT),
    place=lambda test: (test.site, test.analyser),
    build=build,
    changes=changes,
    open_for=selectors.WINDOW,
    columns=[Column(gettext_lazy("Site"), lambda test: test.site)],
    of_analyser=lambda analyser: analyser.surveillance_tests.filter(state=selectors.CURRENT).last(),
    forerunner=lambda test: report_of_corrected("surveillance", test),
)
