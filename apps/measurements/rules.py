"""What the records say about how an analyser's readings are to be adjusted and flagged."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import groupby
from math import inf
from typing import Any

from apps.analysers.models import Analyser, Installation
from apps.analysers.selectors import outages_of
from apps.calibrations.models import MAX_DURATION_MIN, Check, Verdict
from apps.calibrations.selectors import counting_checks, current_checks
from apps.core.times import EARLIEST
from apps.faults.models import Stretch
from apps.measurements.corrections import corrections_of, followed_spans, followed_tracks
from apps.measurements.models import Feed, FlaggedSpan
from apps.measurements.signals import functions_wanted
from apps.metrology.checks.calibration import detection_limit, zero_and_gain_as_left
from apps.metrology.consequences.facts import CORRECT, KEEP, REJECT
from apps.metrology.consequences.spans import Span
from apps.metrology.series.adjustment import Calibration, Rules
from apps.metrology.series.flags import Flag

Window = tuple[float, float, Flag]
_FLAG_OF_DECISION = {"": Flag.SUSPECT, REJECT: Flag.REJECTED, KEEP: None, CORRECT: None}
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


def _judgements(analyser: Analyser, stretches: Sequence[Stretch]) -> Iterator[Window]:
    for span in analyser.flaggedspan_set.filter(lifted_at=None).exclude(kind=FlaggedSpan.Kind.MAINTENANCE):
        yield span.start.timestamp(), span.end.timestamp(), Flag[span.kind.upper()]
    for stretch in stretches:
        if flag := _FLAG_OF_DECISION[stretch.decision]:
            yield stretch.start.timestamp(), _seconds(stretch.end), flag


def _away(analyser: Analyser, stays: Sequence[Installation]) -> Iterator[Window]:
    """Outages, and time on the shelf. What precedes the first installation stays usable, though for no site."""
    for outage in outages_of(analyser):
        yield outage.started_at.timestamp(), _seconds(outage.ended_at), Flag.OUT_OF_SERVICE
    for stay, following in zip(stays, [*stays[1:], None], strict=False):
        yield _seconds(stay.removed_at), _seconds(following.installed_at if following else None), Flag.OUT_OF_SERVICE


def _calibrations(checks: Sequence[Check], drift: bool, corrected: Sequence[tuple[float, float]]) -> list[Calibration]:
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
        if last and last.at < at and not any(start < at and end > last.at for start, end in corrected):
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
    without_fault: int | None = None,
) -> Rules:
    """Return the rules for the readings between `start` and `end`, if asked as though one fault had never been."""
    checks = list(counting_checks(analyser, "calibration", "repeatability").select_related("evaluation"))
    calibrations = [check for check in checks if check.kind == "calibration"]
    stretches = list(analyser.stretches.exclude(fault=without_fault or 0).select_related("ruling__failure__analyser"))
    functions = _functions(analyser) if analyser.method.stack else None
    scaling = [check for check in calibrations if zero_and_gain_as_left(check.evaluation.results)]
    anew = [check.performed_at.timestamp() for check in scaling] if functions is None else _renewed_at(functions)
    corrections = corrections_of(stretches, calibrations, anew)
    settings = Feed.objects.filter(analyser=analyser).values_list("drift_correction", "follow_checks").first()
    drift, always_follows = settings or (False, False)
    followed = followed_spans(stretches, Span(EARLIEST) if always_follows else None)
    tracks = followed_tracks(analyser, followed, start, end, () if functions is None else anew)
    corrected = [(correction.start, correction.end) for correction in corrections]
    corrected += [(span.start.timestamp(), _seconds(span.ended_at)) for span in followed]
    return Rules(
        range_max=float(analyser.certification_range),
        calibrations=_calibrations(calibrations, drift, corrected) if functions is None else functions,
        detection_limits=_detection_limits(analyser, checks),
        windows=[
            *maintenance(analyser, start, end),
            *_judgements(analyser, stretches),
            *_away(analyser, stays),
        ],
        corrections=corrections,
        by_reference=bool(analyser.method.stack),
        raw_tracks=tracks.raw,
        scaled_tracks=tracks.scaled,
    )
