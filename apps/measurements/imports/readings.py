"""A file of readings, for the pages and for `airqa import`."""

from dataclasses import replace
from datetime import datetime, timedelta, timezone, tzinfo
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.core.models import StoredFile
from apps.core.times import check_past
from apps.measurements.clock import instant
from apps.measurements.models import Batch
from apps.measurements.reader import USABLE, Options, Question, Series, read_series
from apps.measurements.services import batches
from apps.metrology import units
from apps.metrology.errors import InputError
from apps.metrology.series.readings import Readings

PLOT_BUCKETS = 800


def zone_of(analyser: Analyser) -> tzinfo:
    """A spare's files are from where it last stood."""
    stay = None if analyser.site_id else analyser.installations.select_related("site").last()
    return stay.site.zone if stay else analyser.zone


def standard_time(zone: tzinfo) -> str:
    year = datetime.now(zone).year
    return str(timezone(min(datetime(year, month, 1, tzinfo=zone).utcoffset() or timedelta() for month in (1, 7))))


def read(path: str | Path, analyser: Analyser, values: dict[str, Any]) -> Series:
    zone = zone_of(analyser)
    options = replace(Options.from_json(values), default_zone=str(zone))
    series = read_series(path, options)
    if not series.unit:
        choices = [units.MG_M3, units.UG_M3, units.PPM, units.PPB]
        raise Question("unit", _("The file does not give the unit of its readings. Which is it?"), choices)
    if series.interval_s > batches.MAX_INTERVAL_S:
        raise InputError("", _("Each reading covers more than an hour. Import hourly or shorter values."))
    check_past("", instant(series.ends[-1]))
    if not options.time_zone and series.zone == zone and _only_summer_time(series):
        text = _(
            "Times are taken as summer time, which the rows cannot confirm. "
            "If the logger keeps standard time all year, give the time zone %s."
        )
        series.warnings.append(text % standard_time(zone))
    return series


def _only_summer_time(series: Series) -> bool:
    """Where a file spans a change of the clocks, the reader has tested its rows against that."""
    first, last = int(series.ends[0]), int(series.ends[-1])
    offsets = {instant(end).astimezone(series.zone).utcoffset() for end in (*range(first, last, 20 * 86400), last)}
    return len(offsets) == 1 and str(timezone(offsets.pop() or timedelta())) != standard_time(series.zone)


def store(actor: User | None, analyser: Analyser, series: Series, file: StoredFile, adjusted: bool) -> batches.Receipt:
    readings = Readings(series.ends, series.values, series.codes)
    delivery = batches.Delivery(
        readings, series.interval_s, series.unit or "", adjusted, Batch.Source.IMPORT, file.name, file
    )
    return batches.take_in(actor, analyser, delivery)


def outcome(series: Series, receipt: batches.Receipt) -> dict[str, Any]:
    counts = {name: getattr(receipt, name) for name in ("stored", "duplicates", "conflicts")}
    batch = receipt.batch.pk if receipt.batch else None
    return series.summary() | counts | {"batch": batch, "warnings": series.warnings + receipt.warnings}


def figure(series: Series) -> dict[str, Any]:
    """The lowest and highest reading of each stretch of time, so that no peak or gap is hidden."""
    first, last = int(series.ends[0]), int(series.ends[-1])
    width = max(series.interval_s, -(-(last - first + 1) // PLOT_BUCKETS))
    edges = np.searchsorted(series.ends, np.arange(first, last + width + 1, width))
    x: list[str | None] = []
    y: list[float | None] = []
    for low, high in pairwise(edges):
        values = np.where(series.codes[low:high] == USABLE, series.values[low:high], np.nan)
        if np.isnan(values).all():
            x.append(None)
            y.append(None)
            continue
        for row in sorted({int(np.nanargmin(values)), int(np.nanargmax(values))}):
            x.append(f"{instant(series.ends[low + row]).astimezone(series.zone):%Y-%m-%d %H:%M:%S}")
            y.append(float(values[row]))
    trace = {"x": x, "y": y, "mode": "lines+markers", "marker": {"size": 2}, "line": {"width": 1}}
    axes = {"xaxis": {"title": {"text": str(series.zone)}}, "yaxis": {"title": {"text": series.unit}}}
    return {"data": [trace], "layout": axes}
