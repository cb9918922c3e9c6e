"""A file of readings, for the pages and for `airqa import`."""

from dataclasses import replace
from datetime import tzinfo
from pathlib import Path
from typing import Any

import numpy as np
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.core.models import StoredFile
from apps.core.times import check_past
from apps.measurements import reader
from apps.measurements.clock import instant, without_summer_time
from apps.measurements.models import Batch
from apps.measurements.reader import USABLE, Options, Question, Series
from apps.measurements.reader.order import blocks
from apps.measurements.services import batches
from apps.measurements.services.deliveries import MAX_INTERVAL_S
from apps.measurements.services.intake import Intake
from apps.metrology import units
from apps.metrology.errors import InputError
from apps.metrology.series.envelope import Envelope
from apps.metrology.series.readings import Readings

PLOT_BUCKETS = 800


def zone_of(analyser: Analyser) -> tzinfo:
    """A spare's files are from where it last stood."""
    stay = None if analyser.site_id else analyser.installations.select_related("site").last()
    return stay.site.zone if stay else analyser.zone


def read(path: str | Path, analyser: Analyser, values: dict[str, Any]) -> Series:
    zone = zone_of(analyser)
    options = replace(Options.from_json(values), default_zone=str(zone))
    series = reader.read_series(path, options)
    if not series.unit:
        choices = [units.MG_M3, units.UG_M3, units.PPM, units.PPB]
        raise Question("unit", _("The file does not give the unit of its readings. Which is it?"), choices)
    if series.interval_s > MAX_INTERVAL_S:
        raise InputError("", _("Each reading covers more than an hour. Import hourly or shorter values."))
    check_past("", instant(series.ends[-1]))
    if not options.time_zone and series.zone == zone and _only_summer_time(series):
        text = _(
            "Times are taken as summer time, which the rows cannot confirm. "
            "If the logger keeps standard time all year, give the time zone %s."
        )
        series.warnings.append(text % without_summer_time(zone))
    return series


def _only_summer_time(series: Series) -> bool:
    """Where a file spans a change of the clocks, the reader has tested its rows against that."""
    first, last = int(series.ends[0]), int(series.ends[-1])
    offsets = {instant(end).astimezone(series.zone).utcoffset() for end in (*range(first, last, 20 * 86400), last)}
    return len(offsets) == 1 and offsets.pop() != without_summer_time(series.zone).utcoffset(None)


def intake_of(actor: User | None, analyser: Analyser, series: Series, file: StoredFile, adjusted: bool) -> Intake:
    """Compare the series with what is stored. That can take long, so call this outside any transaction."""
    readings = Readings(series.ends, series.values, series.codes)
    delivery = batches.Delivery(
        readings, series.interval_s, series.unit or "", adjusted, Batch.Source.IMPORT, file.name, file
    )
    return Intake(actor, analyser, delivery)


def outcome(series: Series, receipt: batches.Receipt) -> dict[str, Any]:
    counts = {name: getattr(receipt, name) for name in ("stored", "duplicates", "conflicts")}
    batch = receipt.batch.pk if receipt.batch else None
    return series.summary() | counts | {"batch": batch, "warnings": series.warnings + receipt.warnings}


def figure(series: Series) -> dict[str, Any]:
    """The lowest and highest reading of each stretch of time, so that no peak or gap is hidden."""
    found = Envelope(series.ends[0] - series.interval_s, series.ends[-1], PLOT_BUCKETS)
    for ends, values, codes in zip(*map(blocks, (series.ends, series.values, series.codes)), strict=True):
        found.add(ends - series.interval_s, ends, np.where(codes == USABLE, values, np.nan))
    ends, values = found.points()
    x = [f"{instant(end).astimezone(series.zone):%Y-%m-%d %H:%M:%S}" for end in ends.tolist()]
    y = [None if np.isnan(value) else value for value in values.tolist()]
    trace = {"x": x, "y": y, "mode": "lines+markers", "marker": {"size": 2}, "line": {"width": 1}}
    axes = {"xaxis": {"title": {"text": str(series.zone)}}, "yaxis": {"title": {"text": series.unit}}}
    return {"data": [trace], "layout": axes}
