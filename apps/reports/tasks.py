"""Registers the jobs that make a report and an audit pack."""

from apps.reports.audit.packs import build
from apps.reports.services import make

__all__ = ["build", "make"]
