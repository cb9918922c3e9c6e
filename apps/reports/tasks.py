"""Registers the job that makes a report."""

from apps.reports.services import make

__all__ = ["make"]
