"""What the records say about how an analyser's readings are to be adjusted and flagged."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import groupby
from math import inf
from typing import Any

from apps.analysers.models import Analyser, Installation
from apps.calibrations.models import MAX_DURATION_MIN, Check, Verdict
from apps.calibrations.selectors import current_checks
from apps.measurements.corrections import corrections_of
from apps.measurements.models import Feed, FlaggedSpan, SuspectPeriod
from apps.measurements.signals import functions_wanted
from apps.metrology.checks.calibration import detection_limit, zero_and_gain_as_left
from apps.metrology.series.adjustment import Calibration, Correction, Rules
from apps.metrology.series.flags import Flag

Window = tuple[float, float, Flag]
LONGEST_CHECK = timedelta(minutes=MAX_DURATION_MIN + 60)


def _seconds(instant: datetime | None) -> float:
    return instant.timestamp() if instant else inf


def maintenance(analyser: Analyser, start: datetime, end: datetime) -> list[Window]:
    """Time under checks and maintenance, which counts neither as data nor against data capture."""
    checks = current_checks(analyser).filter(performed_at__range=(start - LONGEST_CHECK, end))
    spans = [(check.performed_at, check.data_resumes_at) for check in checks.defer("data", "note")]
    flagged = analyser.flaggedspan_set.filter(lifted_at=None, kind=FlaggedSpan.Kind.MAINTENANCE)
    spans += flagged.filter(start__lt=end, end__gt=start).values_list("start", "end")
    return [(a.timestamp(), b.timestamp(), Flag.MAINTENANCE) for a, b in spans if b > max(a, start)]


def _judgements(analyser: Analyser, periods: Sequence[SuspectPeriod]) -> Iterator[Window]:
    for span in analyser.flaggedspan_set.filter(lifted_at=None).exclude(kind=FlaggedSpan.Kind.MAINTENANCE):
        yield span.start.timestamp(), span.end.timestamp(), Flag[span.kind.upper()]
    for period in periods:
        if flag := {"": Flag.SUSPECT, "reject": Flag.REJECTED}.get(period.decision):
            yield period.start.timestamp(), _seconds(period.end), flag


def _away(analyser: Analyser, stays: Sequence[Installation]) -> Iterator[Window]:
    """Outages, and time on the shelf. What precedes the first installation stays usable, though for no site."""
    for outage in analyser.outages.all():
        yield outage.started_at.timestamp(), _seconds(outage.ended_at), Flag.OUT_OF_SERVICE
    for stay, following in zip(stays, [*stays[1:], None], strict=False):
        yield _seconds(stay.removed_at), _seconds(following.installed_at if following else None), Flag.OUT_OF_SERVICE


def _calibrations(checks: Sequence[Check], drift: bool, corrections: Sequence[Correction]) -> list[Calibration]:
    calibrations: list[Calibration] = []
    follows_no_response = False
    for check in checks:
        at, results = check.performed_at.timestamp(), check.evaluation.results
        as_left = zero_and_gain_as_left(results)
        if as_left is None:
            # The calibration before it stays in force. A breakdown is no steady drift, so none is drawn across it.
            follows_no_response = True
            continue
        # 9.8 lets only drift within the criteria be corrected this way, and none is taken out twice.
        steady = check.verdict != Verdict.ACTION and not follows_no_response
        last = calibrations[-1] if drift and calibrations and steady else None
        if last and last.at < at and not any(other.start < at and other.end > last.at for other in corrections):
            calibrations[-1] = replace(last, drift_to=Calibration(at, results["zero_mean"], results["gain"]))
        calibrations.append(Calibration(at, *as_left))
        follows_no_response = False
    return calibrations


def _functions(analyser: Analyser) -> list[Calibration]:
    """A stack monitor is calibrated against a reference method, not by its test gases."""
    answers: list[Any] = functions_wanted.send(Analyser, analyser=analyser)
    return [one for _receiver, found in answers for one in found]


def _renewed_at(functions: Sequence[Calibration]) -> list[float]:
    """An extension of the valid range only repeats the function before it."""
    return [next(same).at for _line, same in groupby(functions, lambda one: (one.zero, one.gain))]


def _detection_limits(analyser: Analyser, checks: Sequence[Check]) -> list[tuple[float, float]]:
    approved = analyser.model and analyser.model.characteristics.get("repeatability_zero")
    limits = [(-inf, float(detection_limit(Decimal(repr(approved)))))] if approved else []
    for check in checks:
        if check.verdict != Verdict.ACTION and (limit := check.evaluation.results.get("detection_limit")):
            limits.append((check.performed_at.timestamp(), limit))
    return limits


def rules_for(
    analyser: Analyser,
    start: datetime,
    end: datetime,
    stays: Sequence[Installation],
    without: SuspectPeriod | None = None,
) -> Rules:
    """Good for the readings between `start` and `end`. `without` leaves out what was decided on that period's data."""
    checks = list(current_checks(analyser, "calibration", "repeatability").select_related("evaluation"))
    calibrations = [check for check in checks if check.kind == "calibration"]
    periods = list(analyser.suspectperiod_set.filter(void=False).select_related("nonconformity__record"))
    if without:
        periods = [one for one in periods if not one.is_decided_with(without)]
    functions = _functions(analyser) if analyser.method.stack else None
    anew = [one.performed_at.timestamp() for one in calibrations] if functions is None else _renewed_at(functions)
    corrections = corrections_of(periods, calibrations, anew)
    drift = Feed.objects.filter(analyser=analyser, drift_correction=True).exists()
    return Rules(
        range_max=float(analyser.certification_range),
        calibrations=_calibrations(calibrations, drift, corrections) if functions is None else functions,
        detection_limits=_detection_limits(analyser, checks),
        windows=[
            *maintenance(analyser, start, end),
            *_judgements(analyser, periods),
            *_away(analyser, stays),
        ],
        corrections=corrections,
        by_reference=bool(analyser.method.stack),
    )
