"""A calibration or lack-of-fit form filled from a logged run."""

from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from django.utils.translation import gettext as _

from apps.analysers.models import Analyser
from apps.measurements.imports import readings, steps
from apps.measurements.reader import USABLE
from apps.metrology.errors import InputError

MAX_READINGS = 20_000
MAX_STEPS = 20


def preview(path: Path, analyser: Analyser, options: dict[str, Any]) -> dict[str, Any]:
    """In the unit of the method's checks, and in minutes from the first reading."""
    extra = [options["set_point"]] if options.get("set_point") else []
    series = readings.read(path, analyser, options | {"extra_columns": extra})
    points = next(iter(series.extras.values()), None)
    kept = (series.codes == USABLE) & ~np.isnan(series.values) & (True if points is None else ~np.isnan(points))
    if not 2 <= kept.sum() <= MAX_READINGS:
        raise InputError("", _("A run has from 2 to 20,000 readings; this has %d.") % kept.sum())
    unit = analyser.method.unit
    factor = float(analyser.method.factor(series.unit or "", unit))
    if factor != 1:
        series.understood.append(_("Readings and set points are converted to %s.") % unit)

    def converted(column: np.ndarray) -> list[float]:
        return [float(f"{value * factor:.10g}") for value in column[kept]]

    values, applied, ends = converted(series.values), None if points is None else converted(points), series.ends[kept]
    minutes = [round(float(end - ends[0]) / 60, 2) for end in ends]
    found = steps.propose(values, applied)
    if len(found) > MAX_STEPS:
        series.warnings.append(_("Only the first %d steps are proposed.") % MAX_STEPS)
    proposed = [
        {
            "edges": [minutes[step.first], minutes[step.last]],
            "start": minutes[step.stable_first],
            "end": minutes[step.stable_last],
            "mean": median(values[step.stable_first : step.stable_last + 1]),
            "concentration": median(applied[step.first : step.last + 1]) if applied else None,
        }
        for step in found[:MAX_STEPS]
    ]
    run = {"origin": int(ends[0]), "minutes": minutes, "values": values, "set_points": applied, "steps": proposed}
    return series.summary() | {"run": run}
