"""The tables of checks and the log book. Start reading at `checks`."""

from apps.calibrations.models.adjustments import Adjustment
from apps.calibrations.models.checks import (
    CORRECTED,
    GAS_ROLES,
    IS_EVIDENCE,
    MAX_DURATION_MIN,
    NAMES_GAS,
    SHOWS_NOTHING_BADGE,
    VERDICT_BADGES,
    Check,
    Draft,
    DraftFile,
    Evaluation,
    Verdict,
    naming,
)
from apps.calibrations.models.failures import Closure, NonConformity
from apps.calibrations.models.logbook import Attachment, LogEntry
from apps.calibrations.models.records import BY_RULE, REVIEW_BADGES, Record, Review

__all__ = [
    "BY_RULE",
    "CORRECTED",
    "GAS_ROLES",
    "IS_EVIDENCE",
    "MAX_DURATION_MIN",
    "NAMES_GAS",
    "REVIEW_BADGES",
    "SHOWS_NOTHING_BADGE",
    "VERDICT_BADGES",
    "Adjustment",
    "Attachment",
    "Check",
    "Closure",
    "Draft",
    "DraftFile",
    "Evaluation",
    "LogEntry",
    "NonConformity",
    "Record",
    "Review",
    "Verdict",
    "naming",
]
