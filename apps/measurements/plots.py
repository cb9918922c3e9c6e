"""The review plot. Its times are the site's standard time."""

from collections.abc import Iterable
from datetime import datetime, timezone
from html import escape
from typing import Any

import numpy as np
from django.utils.translation import gettext as _

from apps.analysers.models import Analyser
from apps.analysers.parts import Viewpoint
from apps.calibrations.models import Check, Verdict
from apps.calibrations.selectors import checks_for
from apps.faults.selectors import stretches_for
from apps.measurements import parts, selectors
from apps.measurements.aggregates import Series
from apps.measurements.clock import midnight
from apps.metrology.series import aggregates as means
from apps.metrology.series.envelope import Envelope
from apps.metrology.series.flags import LEFT_OUT, Flag

Figure = dict[str, Any]
ACCENT, GREY, BAD, WARN, INFO = "#0b6477", "#9aa8b0", "#a8231b", "#b07400", "#1d5296"
BUCKETS = 1000
# Past this many, passed zero and span checks are left unmarked: they would be one solid line.
MAX_MARKS = 400
_SHADES = {"rejected": BAD, "reject": BAD, "suspect": WARN, "": WARN, "maintenance": GREY, "correct": INFO}


def _clock(instant: datetime, zone: timezone) -> str:
    return instant.astimezone(zone).strftime("%Y-%m-%d %H:%M:%S")


def _line(found: Envelope, zone: timezone, name: str, colour: str, mode: str = "lines+markers") -> Figure:
    ends, values = found.points()
    clocks = (ends + int(zone.utcoffset(None).total_seconds())).astype("datetime64[s]")
    return {
        "name": name,
        "x": clocks.astype(str).tolist(),
        "y": [None if np.isnan(value) else round(value, 4) for value in values.tolist()],
        "mode": mode,
        "line": {"color": colour, "width": 1},
        "marker": {"color": colour, "size": 7 if mode == "markers" else 2},
    }


def _check_marks(checks: list[Check], zone: timezone) -> Iterable[Figure]:
    failed = [one for one in checks if one.verdict == Verdict.ACTION]
    passed = [one for one in checks if one.verdict != Verdict.ACTION and not one.shows_nothing]
    others = [one for one in passed if one.kind != "calibration"]
    if len(others) > MAX_MARKS:
        others = [one for one in others if one.kind != "zero_span"]
    for name, symbol, colour, group in (
        (_("Check"), "triangle-up", GREY, others),
        (_("Calibration"), "diamond", INFO, [one for one in passed if one.kind == "calibration"]),
        (_("Failed check"), "x", BAD, failed),
    ):
        if group:
            yield {
                "name": name,
                "x": [_clock(one.performed_at, zone) for one in group],
                "y": [0] * len(group),
                "yaxis": "y2",
                "mode": "markers",
                "marker": {"symbol": symbol, "color": colour, "size": 10},
                "text": [escape(one.label) for one in group],
                "hovertemplate": "%{text}, %{x}<extra></extra>",
                "customdata": [one.get_absolute_url() for one in group],
            }


def _shades(user: Any, own: dict[str, Any], start: datetime, end: datetime, zone: timezone) -> list[Figure]:
    flags = selectors.flags_for(user).filter(lifted_at=None, start__lt=end, end__gt=start)
    if site := own.get("site"):
        flags = flags.filter(parts.flags_at([site.pk]), analyser__in=own["analyser__in"])
    else:
        flags = flags.filter(**own)
    viewpoint = Viewpoint([site.pk]) if site else Viewpoint.of(user)
    own_flags = (parts.flag_as_seen(viewpoint, flag) for flag in flags)
    periods = stretches_for(user).filter(**own, start__lt=end).exclude(end__lte=start)
    spans = [
        (flag.start, flag.end, flag.kind, flag.badge) for flag in own_flags if flag.start < end and flag.end > start
    ]
    spans += [(one.start, one.until, one.decision, one.badge) for one in periods]
    return [
        {
            **{"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "layer": "below"},
            **{"x0": _clock(max(since, start), zone), "x1": _clock(min(until, end), zone)},
            "fillcolor": _SHADES.get(kind, ACCENT) + "26",
            "line": {"width": 1, "color": _SHADES.get(kind, ACCENT) + "55"},
            "label": {"text": str(badge), "textposition": "top left", "font": {"size": 11}},
        }
        for since, until, kind, badge in spans
    ]


def _figure(user: Any, series: Series, own: dict[str, Any], start: datetime, end: datetime, lines: Any) -> Figure:
    checks = checks_for(user).filter(**own, state=Check.State.CURRENT, performed_at__range=(start, end))
    marks = _check_marks(list(checks.select_related(None).select_related("analyser").defer("data")), series.zone)
    title = _("Standard time (%s)") % series.zone
    layout = {
        "xaxis": {"type": "date", "range": [_clock(at, series.zone) for at in (start, end)], "title": {"text": title}},
        "yaxis": {
            "title": {"text": escape(f"{series.method.pollutant} ({series.method.report_unit})")},
            **{"domain": [0.08, 1], "fixedrange": True, "rangemode": "tozero"},
        },
        "yaxis2": {"domain": [0, 0.07], "visible": False, "fixedrange": True},
        "shapes": _shades(user, own, start, end, series.zone),
        "showlegend": True,
        "selectdirection": "h",
    }
    layout["xaxis"]["anchor"] = "y2"  # type: ignore[index]
    return {"data": [*lines, *marks], "layout": layout}


def of_analyser(user: Any, analyser: Analyser, series: Series, start: datetime, end: datetime) -> Figure:
    raw, adjusted, over = (Envelope(start.timestamp(), end.timestamp(), BUCKETS) for _line in range(3))
    for part in selectors.readings_for(user, analyser, start, end):
        used = part.flags & int(LEFT_OUT) == 0
        raw.add(part.starts, part.ends, part.raw)
        adjusted.add(part.starts[used], part.ends[used], part.adjusted[used])
        high = used & (part.flags & int(Flag.OVER_RANGE) != 0)
        over.add(part.starts[high], part.ends[high], part.adjusted[high])
    lines = [_line(raw, series.zone, _("Raw"), GREY), _line(adjusted, series.zone, _("Adjusted and valid"), ACCENT)]
    if (marked := _line(over, series.zone, _("Over range"), WARN, "markers"))["x"]:
        lines.append(marked)
    return _figure(user, series, {"analyser": analyser}, start, end, lines)


def of_site(user: Any, series: Series, start: datetime, end: datetime) -> Figure:
    first, last = (at.astimezone(series.zone).date() for at in (start, end))
    values = means.hourly(series.hours(first, last)).values
    ends = int(midnight(first, series.zone).timestamp()) + means.HOUR_S * np.arange(1, len(values) + 1)
    found, inside = Envelope(start.timestamp(), end.timestamp(), BUCKETS), ends > start.timestamp()
    inside &= ends <= end.timestamp()
    found.add(ends[inside] - means.HOUR_S, ends[inside], values[inside])
    own = {"site": series.site, "analyser__in": series.analysers}
    return _figure(user, series, own, start, end, [_line(found, series.zone, _("Hourly mean"), ACCENT)])
