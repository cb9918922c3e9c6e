"""Tables of averages, each linked to what it is made of, down to the readings."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

from django.core.paginator import Paginator
from django.http import Http404, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.urls import reverse
from django.utils.translation import gettext as _

from apps.analysers.models import Analyser
from apps.analysers.parts import Viewpoint
from apps.analysers.tables import ANALYSER, within
from apps.calibrations.selectors import counting_checks
from apps.core.access import PEOPLE, PageRequest, allow
from apps.core.display import BAD, WARN, Badge, quantity
from apps.core.tables import Column, Table
from apps.core.times import show_time
from apps.faults.selectors import stretches_for
from apps.measurements import exports, parts, selectors, wording
from apps.measurements.clock import instant
from apps.measurements.forms import PERIODS, AveragesForm
from apps.measurements.models import Batch
from apps.measurements.statistics import exceeded_in
from apps.measurements.views import columns
from apps.measurements.views.data import clock_time, year_tables
from apps.measurements.views.scope import Scope, scope_or_404
from apps.metrology.errors import InputError
from apps.metrology.series.flags import LEFT_OUT, Flag

PAGE_SIZE = 384  # a year of days, or 16 days of hours
HOUR = timedelta(hours=1)


def _made_of(scope: Scope, period: str, row: Any) -> str:
    if period == "hour":
        return scope.url("raw-readings", start=f"{row.start:%Y-%m-%dT%H:%M}")
    finer = "running_8h" if period == "day_max_8h" else "hour"
    return scope.url("values", row.start.date(), (row.end - HOUR).date(), period=finer)


def _averages_table(scope: Scope, period: str, rows: list[Any]) -> Table:
    over = exceeded_in(scope.series, period, rows)

    def when(row: Any) -> str:
        if period.startswith("day"):
            return str(row.start.date())
        return f"{row.start:%Y-%m-%d %H:%M} – {row.end:%H:%M}".replace("– 00:00", "– 24:00")

    def state(row: Any) -> Badge | None:
        if row in over:
            return Badge(BAD, _("Exceedance"))
        return Badge(WARN, _("Over range")) if row.value is not None and row.flags & Flag.OVER_RANGE else None

    shown = [
        Column(_("Period (%s)") % scope.series.zone, when, lambda row: _made_of(scope, period, row), "nowrap"),
        Column(
            _("Value (%s)") % scope.series.method.report_unit, lambda r: wording.concentration(r.value), css="number"
        ),
        Column(_("Data capture"), lambda row: wording.percent(row.capture_percent, 75), css="number"),
        Column(_("State"), lambda row: _("Too little valid data") if row.value is None else state(row)),
        Column(_("Flags"), lambda row: wording.remarks(row.flags)),
    ]
    return Table(shown, rows)


@allow(PEOPLE)
def averages(request: PageRequest, of: str, code: str) -> HttpResponseBase:
    scope = scope_or_404(request, of, code)
    form = AveragesForm({"period": "day", **scope.recent(), **request.GET.dict()})
    context = {**scope.context(), "title": _("Averages"), "days": form}
    if form.is_valid():
        period, first, last = (form.cleaned_data[name] for name in ("period", "from", "to"))
        if (kind := request.GET.get("export")) in ("csv", "xlsx"):
            return exports.download(scope.series, code, period, first, last, str(kind))
        page = Paginator(exports.begun(scope.series, period, first, last), PAGE_SIZE).get_page(request.GET.get("page"))
        if period == "year":
            table, context["limits"] = year_tables(scope, [row.start.year for row in page])
        else:
            table = _averages_table(scope, period, list(page))
        context |= {"title": PERIODS[period], "page": page, "table": table, "plot_url": scope.url("data", first, last)}
    return render(request, "measurements/averages.html", context)


def _readings(user: Any, analyser: Analyser, start: datetime, end: datetime) -> Iterator[dict[str, Any]]:
    """Those that overlap the period, each with its batch and the calibration in force."""
    calibrations = list(counting_checks(analyser, "calibration").filter(performed_at__lt=end + HOUR).reverse())
    for part in selectors.readings_for(user, analyser, start, end + HOUR):
        own = part[part.starts < end.timestamp()]
        batches = Batch.objects.in_bulk(set(own.batch_ids.tolist()))
        for _start, stamp, raw, value, flags, pk in zip(*(c.tolist() for c in vars(own).values()), strict=True):
            batch, at = batches[pk], instant(stamp)
            logged = raw / float(analyser.method.factor(batch.unit, analyser.method.report_unit))
            yield {
                **{"analyser": analyser, "end": at, "batch": batch, "flags": flags},
                "raw": None if raw != raw else logged,
                "value": None if flags & LEFT_OUT else value,
                "calibration": None if batch.adjusted else next((c for c in calibrations if c.performed_at < at), None),
            }


def _reading_columns(scope: Scope) -> list[Column]:
    zone = scope.series.zone

    def calibration(row: dict[str, Any]) -> str:
        if check := row["calibration"]:
            return show_time(check.performed_at, check.zone)
        return _("Scaled at its source") if row["batch"].adjusted else _("None")

    return [
        Column(_("End (%s)") % zone, lambda r: f"{r['end'].astimezone(zone):%H:%M:%S}"),
        Column(ANALYSER.label, lambda r: r["analyser"].code, css="nowrap", on_page=scope.of == "site"),
        Column(_("Raw"), lambda r: quantity(r["raw"], r["batch"].unit, 8), css="number"),
        Column(
            _("Used (%s)") % scope.series.method.report_unit,
            lambda r: wording.concentration(r["value"], 4),
            css="number",
        ),
        Column(_("Flags"), lambda r: wording.remarks(r["flags"])),
        Column(
            _("Batch"),
            lambda r: _("Batch %d") % r["batch"].pk,
            lambda r: reverse("batch", args=[r["batch"].pk]),
            "nowrap",
        ),
        Column(
            _("Calibration applied"), calibration, lambda r: r["calibration"] and r["calibration"].get_absolute_url()
        ),
    ]


@allow(PEOPLE)
def readings(request: PageRequest, of: str, code: str) -> HttpResponse:
    """The readings of the hour from `start`."""
    scope, user = scope_or_404(request, of, code), request.user
    try:
        start = clock_time(request, scope, "start")
    except InputError:
        raise Http404 from None
    end, spans = start + HOUR, [(scope.subject, start, start + HOUR)]
    if of == "site":
        stays = scope.series.stays_in(start, end)
        spans = [(s.analyser, max(start, s.installed_at), min(end, s.removed_at or end)) for s in stays]
    flags = scope.own(selectors.flags_for(user), parts.flags_at).filter(lifted_at=None, start__lt=end, end__gt=start)
    viewpoint = Viewpoint.of(user)
    here = Viewpoint([scope.subject.pk]) if of == "site" else viewpoint
    # Of a flag across a move, this hour may lie in the other site's part.
    own_flags = [parts.flag_as_seen(viewpoint, flag) for flag in flags if here.has_part(flag.analyser_id, start, end)]
    periods = scope.own(stretches_for(user)).filter(start__lt=end).exclude(end__lte=start)
    context = {
        **scope.context(),
        "title": _("Readings of the hour from %s") % show_time(start, scope.series.zone),
        "table": Table(_reading_columns(scope), [row for span in spans for row in _readings(user, *span)]),
        "flags": Table(columns.flag_columns(user, scope.subject), own_flags),
        "periods": Table(within(scope.subject, columns.SUSPECT_PERIODS), list(periods)),
        "drift": [a for a, _a, _b in spans if hasattr(a, "feed") and a.feed.drift_correction],
    }
    context["crumbs"].append((start.date().isoformat(), scope.url("values", start.date(), start.date(), period="hour")))
    return render(request, "measurements/readings.html", context)
