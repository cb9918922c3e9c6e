"""Puts the parts of the data report together."""

from collections.abc import Callable, Iterator
from datetime import date
from functools import partial
from math import nan
from typing import Any
from urllib.parse import urlencode

from django.urls import reverse
from django.utils.dates import MONTHS_3
from django.utils.translation import gettext as _

from apps.analysers.methods import calibration_kinds
from apps.calibrations.models import Check
from apps.core.display import GOOD, WARN, Badge
from apps.measurements import wording
from apps.measurements.aggregates import Row, Series
from apps.measurements.clock import midnight
from apps.measurements.exports import Codes, begun
from apps.measurements.forms import PERIODS
from apps.measurements.models import Batch
from apps.measurements.services.freshness import ensure_fresh
from apps.measurements.statistics import Year, exceeded_in, year_of
from apps.metrology.series.flags import Flag, names
from apps.reports import figures
from apps.reports.audit import timeline
from apps.reports.audit.period import Period
from apps.reports.kinds.base import Content
from apps.reports.kinds.data.evidence import Used
from apps.reports.models import Report
from apps.sites.models import Site
from apps.sites.selectors import location_facts
from apps.uncertainty.presentation import missing_text
from apps.uncertainty.reviews.services import bring_up_to_date

MARKS = {Flag.OVER_RANGE: "R", Flag.SUSPECT: "S", Flag.CORRECTED: "C", Flag.UNRATIFIED: "u"}


def values_path(site: Site, standard: str, period: str, first: date, last: date) -> str:
    query = {"standard": standard, "period": period, "from": first, "to": last}
    return f"{reverse('site-values', args=[site.code])}?{urlencode(query)}"


def _scope(report: Report, site: Site) -> tuple[Series, Any, Any, int | None]:
    """The series, the year's ends, and the year of its budgets: one that is still running has the running ones."""
    series, year = Series.of_site(site, report.parameters["standard"]), report.parameters["year"]
    start, end = (midnight(date(one, 1, 1), series.zone) for one in (year, year + 1))
    return series, start, end, year if end <= report.requested_at else None


def prepare(report: Report, site: Site) -> None:
    series, start, end, review_year = _scope(report, site)
    for analyser in series.analysers:
        ensure_fresh(analyser)
    for stay in () if series.method.own else series.stays_in(start, end):
        bring_up_to_date(stay, review_year, report.issued_by)


def _marked(row: Row, places: int = 2) -> tuple[str, str]:
    marks = "" if row.value is None else "".join(mark for flag, mark in MARKS.items() if row.flags & flag)
    return wording.concentration(row.value, places), marks


def _calendar(series: Series, period: str, rows: list[Row], path: Callable[[str, date, date], str]) -> dict[str, Any]:
    """A line for each day of the month, and a column for each month."""
    over = exceeded_in(series, period, rows)
    finer = "running_8h" if period == "day_max_8h" else "hour"

    def made_of(row: Row) -> str:
        return "" if row.value is None else path(finer, row.start.date(), row.start.date())

    cells = {(row.start.month, row.start.day): (*_marked(row), row in over, made_of(row)) for row in rows}
    lines = [[cells.get((month, day), ("", "", False, "")) for month in MONTHS_3] for day in range(1, 32)]
    return {"title": PERIODS[period], "lines": lines}


def _plot(series: Series, tables: dict[str, list[Row]]) -> str | None:
    from matplotlib.dates import DateFormatter

    if all(row.value is None for rows in tables.values() for row in rows):
        return None

    def paint(axes: Any) -> None:
        for (period, rows), colour in zip(tables.items(), (figures.ACCENT, figures.WARN), strict=False):
            values = [nan if row.value is None else row.value for row in rows]
            days = [row.start.date() for row in rows]
            axes.plot(days, values, ".-", color=colour, linewidth=0.7, markersize=1.5, label=str(PERIODS[period]))
        axes.xaxis.set_major_formatter(DateFormatter("%Y-%m-%d"))
        axes.set_ylabel(f"{series.method.pollutant} ({series.method.report_unit})")

    return figures.draw(paint)


def _reservations(year: Year, counts: dict[Flag, int], used: list[Used]) -> Iterator[str]:
    if shortfalls := wording.shortfalls(year):
        yield " ".join([*shortfalls, _("The annual figures may therefore not represent the year.")])
    texts = {
        Flag.UNRATIFIED: _("Valid hours that are not ratified: %d."),
        Flag.SUSPECT: _("Valid hours that are suspect: %d."),
        Flag.UNCALIBRATED: _("Valid hours with no calibration on record: %d."),
        Flag.OVER_RANGE: _(
            "Valid hours with a value above the certification range: %d. "
            "Averages that hold one are marked R, and may miss the uncertainty objective."
        ),
    }
    yield from (text % counts[flag] for flag, text in texts.items() if counts[flag])
    for one in used:
        if not one.approved:
            yield _("No type approval is on record for %s.") % one.stay.analyser
        if one.suspended:
            yield _("The type approval of %s is suspended.") % one.stay.analyser.model
        for text in one.gas_deviations:
            yield _("Calibration of %(code)s: %(text)s") % {"code": one.stay.analyser, "text": text}
        if one.stay.analyser.method.own:
            yield _("The uncertainty of %s is not stated: an own method has no budget here.") % one.stay.analyser
        elif not one.uncertainty:
            parts = {"code": one.stay.analyser, "why": missing_text(one.budget) if one.budget else ""}
            yield _("The uncertainty of %(code)s cannot be assessed. %(why)s") % parts
        elif one.budget and not one.budget.meets:
            yield _("The uncertainty of %s misses its objective.") % one.stay.analyser


def _overdue(site: Site, year: int, used: list[Used]) -> Iterator[str]:
    """Of the checks that the values themselves rest on. The site's audit has every other."""
    stays = {one.stay for one in used}
    for stay, tracks in timeline.tracks(Period.of_year(site, year)):
        for track in tracks:
            if stay in stays and track.late and track.spec.kind in (*calibration_kinds(), "lack_of_fit"):
                yield f"{track.label}, {stay.analyser}: {track.badge.label}."


def _figures(series: Series, tables: dict[str, list[Row]]) -> dict[str, Any]:
    codes = Codes(series)
    return {
        "columns": ["start", "value", "capture_percent", "validity", "verification", "flags"],
        **{
            period: [
                [r.start, r.value, r.capture_percent, codes.validity(r), codes.verification(r), codes.flags(r)]
                for r in rows
            ]
            for period, rows in tables.items()
        },
    }


def _limits(year: Year) -> list[dict[str, Any]]:
    return [
        {
            "name": wording.limit_name(outcome),
            "valid": outcome.valid,
            "highest": outcome.highest and _marked(outcome.highest),
            "badge": wording.limit_badge(outcome),
            "statement": wording.limit_statement(outcome, year),
            "days": sorted({str(row.start.date()) for row in outcome.exceedances if outcome.limit.period != "year"}),
        }
        for outcome in year.limits
    ]


def build(report: Report, site: Site) -> Content:
    series, start, end, review_year = _scope(report, site)
    year, first, last = year_of(series, start.year), start.date(), date(start.year, 12, 31)
    until = min(end, report.issued_at or end)
    used = [Used.of(stay, start, until, review_year) for stay in series.stays_in(start, until)]
    periods = ["day", *(["day_max_8h"] if any(one.limit.period == "day_max_8h" for one in year.limits) else [])]
    daily = {period: begun(series, period, first, last) for period in periods}
    hours = begun(series, "hour", first, last)
    valid = [row.flags for row in hours if row.value is not None]
    counts = {flag: sum(1 for flags in valid if flags & flag.value) for flag in (*MARKS, Flag.UNCALIBRATED)}
    reservations = list(dict.fromkeys([*_reservations(year, counts, used), *_overdue(site, start.year, used)]))
    path = partial(values_path, site, report.parameters["standard"])
    context = {
        **{"site": site, "series": series, "year": year, "used": used, "reservations": reservations},
        "site_facts": location_facts(site),
        "days_path": path("day", first, last),
        "mean": _marked(year.mean),
        "mean_remark": wording.mean_remark(year),
        "capture": wording.capture(year),
        "coverage": wording.against(year.mean.coverage_percent, year.coverage_needed, year.meets_coverage),
        "hours": {"all": len(hours), "valid": len(valid), **{names(flag)[0]: n for flag, n in counts.items()}},
        "limits": _limits(year),
        "plot": _plot(series, daily),
        "months": list(MONTHS_3.values()),
        "calendars": [_calendar(series, period, rows, path) for period, rows in daily.items()],
    }
    data = {
        **{"standard": series.method.name, "site": site.code, "unit": series.method.report_unit},
        **{"coverage_percent": year.mean.coverage_percent, "measuring_capture_percent": year.capture_percent},
        "reservations": reservations,
        "exceedances": {one.limit.period: [row.start for row in one.exceedances] for one in year.limits},
        "complies": {outcome.limit.period: outcome.complies for outcome in year.limits},
        "hours_in_doubt": year.tally.in_doubt,
        "analysers": [one.data() for one in used],
        "values": _figures(series, {"year": [year.mean], **daily, "hour": hours}),
    }
    ids: Any = {
        Check: [pk for one in used for pk in one.check_ids],
        Batch: [pk for one in used for pk in one.batch_ids],
    }
    conclusion = Badge(WARN, _("Data with reservations")) if reservations else Badge(GOOD, _("Ratified data"))
    return Content(
        context, data, [site, *(row for one in used for row in one.records())], ids, conclusion, _contents(series)
    )


def _contents(series: Series) -> list[Any]:
    return [
        ("identity", _("Method and site") if series.method.own else _("Standard and site")),
        ("capture", _("Data capture and state of the data")),
        ("uncertainty", _("Analysers and measurement uncertainty")),
        ("records", _("Decisions and records")),
        ("values", _("Air quality data")),
    ]
