"""Reading the zero and span checks that a correction follows."""

from dataclasses import replace
from datetime import datetime
from itertools import pairwise
from math import inf
from typing import NamedTuple

from apps.analysers.models import Analyser
from apps.calibrations.models import Check, Verdict
from apps.calibrations.selectors import counting_checks
from apps.metrology.checks.calibration import zero_and_gain_as_left
from apps.metrology.consequences.facts import CHECKED_AT_REMOVAL
from apps.metrology.series.drift import FOLLOWED_KINDS, Response, Track, is_past_correcting, tracks


class Tracks(NamedTuple):
    raw: list[Track]
    scaled: list[Track]  # for readings that the station has scaled already


def _is_put_right(calibration: Check) -> bool:
    return calibration.verdict != Verdict.ACTION or "gain_after" in calibration.evaluation.results


def _site_by_site(responses: list[Response], resets: list[float], removals: list[float]) -> list[Track]:
    """What happens to an analyser after it has left a site says nothing about its data there."""
    pieces = []
    for since, until in pairwise([-inf, *removals, inf]):
        known = [response for response in responses if response.at < until + CHECKED_AT_REMOVAL.total_seconds()]
        for track in tracks(known, resets):
            pieces.append(replace(track, start=max(track.start, since), end=min(track.end, until)))
    return [piece for piece in pieces if piece.start < piece.end]


def tracks_of(analyser: Analyser, start: datetime, end: datetime | None) -> Tracks:
    """Return the tracks through the checks around this time, from the baseline before it on."""
    calibrations = counting_checks(analyser, "calibration").select_related("evaluation")
    scaling = [check for check in calibrations if zero_and_gain_as_left(check.evaluation.results)]
    put_right = [check.performed_at for check in scaling if _is_put_right(check)]
    checks = counting_checks(analyser, *FOLLOWED_KINDS)
    if since := max((at for at in put_right if at <= start), default=None):
        checks = checks.filter(performed_at__gte=since)
    if end and (following := checks.filter(performed_at__gt=end).values_list("performed_at", flat=True).first()):
        checks = checks.filter(performed_at__lte=following)
    rows = checks.values_list("performed_at", "evaluation__context", "evaluation__results")
    responses = [Response.of_check(at.timestamp(), context, results) for at, context, results in rows]
    dead = (check for check in calibrations if is_past_correcting(check.evaluation.results))
    responses += [Response.without_gain(check.performed_at.timestamp()) for check in dead]
    responses.sort(key=lambda response: response.at)
    first = since.timestamp() if since else -inf
    resets = [check.performed_at for check in scaling], put_right
    removals = analyser.installations.filter(removed_at__gt=start).values_list("removed_at", flat=True)
    left_at = sorted(at.timestamp() for at in removals if at)
    raw, scaled = (_site_by_site(responses, [at.timestamp() for at in times], left_at) for times in resets)
    return Tracks(*([track for track in found if track.end > first] for found in (raw, scaled)))
