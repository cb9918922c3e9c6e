"""What closes a failed surveillance test: its cause and remedy on record, and then a new calibration (7.5)."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

OPEN, CAUSE_MISSING, CLOSED = "open", "cause_missing", "closed"


class Result(NamedTuple):
    """Parallel measurements that have passed or failed."""

    at: datetime
    failed: bool
    remedied_at: datetime | None = None
    # Release 0.1 asked for no cause, and let one of its passes close one of its failures.
    by_first_rules: bool = False


class FollowUp(NamedTuple):
    """What has come of a failure. Each of its times is that of a record."""

    state: str
    remedied_at: datetime | None = None
    calibrated_at: datetime | None = None
    passed_at: datetime | None = None


def follow_up(failure: Result, following: Sequence[Result], calibrations: Sequence[datetime]) -> FollowUp:
    """Work out where a failure stands, from the results that follow it and all full calibrations, in order of time."""
    later = [at for at in calibrations if at >= failure.at]
    before_calibration = [result for result in following if not later or result.at <= later[0]]
    # Failures without a calibration between them are one matter, so the remedy of a later one serves an earlier one.
    remedies = (result.remedied_at for result in (failure, *before_calibration) if result.failed)
    remedied_at = next((at for at in remedies if at and at >= failure.at), None)
    if failure.by_first_rules:
        passes = (result.at for result in before_calibration if result.by_first_rules and not result.failed)
        if passed_at := next(passes, None):
            return FollowUp(CLOSED, remedied_at, passed_at=passed_at)
        return FollowUp(CLOSED, remedied_at, later[0]) if later else FollowUp(OPEN, remedied_at)
    # A calibration from before the remedy was made on a monitor that was still faulty.
    calibrated_at = next((at for at in later if remedied_at is None or at >= remedied_at), None)
    if calibrated_at is None:
        return FollowUp(OPEN, remedied_at)
    return FollowUp(CLOSED if remedied_at else CAUSE_MISSING, remedied_at, calibrated_at)
