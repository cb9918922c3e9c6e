"""The evidence that lets a CO calibration interval go to six months (EN 14626:2012, 9.5.1)."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import pairwise

from apps.metrology.intervals import Interval
from apps.metrology.methods.spec import Extension
from apps.metrology.numbers import show


@dataclass(frozen=True)
class SpanResult:
    day: date
    failed: bool
    drift_percent: Decimal | None  # None for a baseline

    def is_stable(self, extension: Extension) -> bool:
        return not self.failed and (self.drift_percent or 0) <= extension.limit_percent


def shortfalls(
    extension: Extension, today: date, checks: Sequence[SpanResult], every: Interval, gases_verified: bool
) -> list[str]:
    """Why the checks of the period up to `today` do not show stability; empty when they do."""
    start = extension.period.before(today)
    reasons = []
    days = [start, *sorted(check.day for check in checks), today]
    if gap := next(((a, b) for a, b in pairwise(days) if b > every.after(a)), None):
        reasons.append(f"There is no zero and span check between {gap[0]} and {gap[1]}.")
    if unstable := next((check for check in checks if not check.is_stable(extension)), None):
        reasons.append(f"The check of {unstable.day} failed or drifted by over {show(extension.limit_percent)} %.")
    if not gases_verified:
        reasons.append(f"No passed verification since {start} shows that the check gases were stable.")
    return reasons
