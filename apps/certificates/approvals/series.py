"""Turns loggers' files into a test's columns. A higher app owns the file reader and hands it down."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from statistics import fmean
from typing import Any

from django.core.files.uploadedfile import UploadedFile
from django.utils.translation import gettext as _

from apps.metrology.errors import InputError
from apps.metrology.methods import Method
from apps.metrology.type_approval.spec import Procedure

HOUR = 3600
MAX_VALUES = 1_000_000


@dataclass(frozen=True)
class Logged:
    values: dict[int, float]  # the valid ones, in the method's unit, by their end in Unix seconds
    interval_s: int
    understood: list[str]


# From (file, the reader's options, method). It names a fault by its option, or "" for the file.
READERS: list[Callable[[UploadedFile, Mapping[str, Any], Method], Logged]] = []
# From (file, options, method, text by form field): the readings and a remark for each text that names a column.
Filled = dict[str, tuple[list[Decimal], str]]
TABLE_READERS: list[Callable[[UploadedFile, Mapping[str, Any], Method, Mapping[str, str]], Filled]] = []


def _hourly(logged: Logged) -> dict[int, float]:
    """Means of the hours that are three-quarters covered."""
    if logged.interval_s > HOUR:
        raise InputError("file", _("The file's values cover more than an hour each."))
    if logged.interval_s == HOUR:
        return logged.values
    hours = defaultdict(list)
    for end, value in logged.values.items():
        hours[-(-end // HOUR) * HOUR].append(value)
    return {end: fmean(values) for end, values in hours.items() if 4 * len(values) * logged.interval_s >= 3 * HOUR}


def columns(procedure: Procedure, logs: Sequence[Logged]) -> dict[str, list[float]]:
    """The times at which every series has a valid value, and those values."""
    series = [_hourly(one) if procedure.hourly else one.values for one in logs]
    ends = sorted(set.intersection(*map(set, series)))
    if not ends:
        raise InputError("file", _("There is no time at which every series has a valid value."))
    times = [(end - ends[0]) / (HOUR if procedure.paired else 1) for end in ends]
    return dict(zip(procedure.series, [times, *([one[end] for end in ends] for one in series)], strict=True))
