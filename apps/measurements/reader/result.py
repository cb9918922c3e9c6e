"""A series as read from a file."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from typing import Any, NamedTuple

import numpy as np

from apps.metrology.series import flags

USABLE, INVALID, MAINTENANCE = flags.USABLE, flags.SOURCE_INVALID, flags.SOURCE_MAINTENANCE
MAX_LISTED = 300


class Row(NamedTuple):
    line: int
    cells: list[str]


class Rejected(NamedTuple):
    line: int
    text: str
    why: str


@dataclass
class Series:
    """Sorted, one reading per instant. A reading is valid if its code is USABLE and its value is not NaN."""

    ends: np.ndarray
    values: np.ndarray
    codes: np.ndarray
    interval_s: int = 0
    unit: str | None = None
    column: str = ""
    zone: tzinfo = UTC
    signature: str = ""
    columns: dict[str, list[str]] = field(default_factory=dict)  # each with a few of its values
    extras: dict[str, np.ndarray] = field(default_factory=dict)
    understood: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    rejected: list[Rejected] = field(default_factory=list)  # the first MAX_LISTED
    rejected_count: int = 0

    def reject(self, line: int, text: str, why: str) -> None:
        self.rejected_count += 1
        if len(self.rejected) < MAX_LISTED:
            self.rejected.append(Rejected(line, text[:200].replace("\0", ""), why))

    def summary(self) -> dict[str, Any]:
        usable = self.codes == USABLE
        valid = usable & ~np.isnan(self.values)
        count = int(np.count_nonzero(valid))
        return {
            "column": self.column,
            "unit": self.unit,
            "valid": count,
            "mean": float(self.values.sum(where=valid)) / count if count else None,
            "first_end": datetime.fromtimestamp(int(self.ends[0]), self.zone).isoformat(),
            "last_end": datetime.fromtimestamp(int(self.ends[-1]), self.zone).isoformat(),
            "interval_s": self.interval_s,
            "time_zone": str(self.zone),
            "rows": len(self.ends),
            "missing": int(np.count_nonzero(usable)) - count,
            "flagged": len(self.ends) - int(np.count_nonzero(usable)),
            "understood": self.understood,
            "warnings": self.warnings,
            "rejected_count": self.rejected_count,
            "rejected": [row._asdict() for row in self.rejected],
        }
