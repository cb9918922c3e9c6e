"""Control charts for zero and span (ISO 14385-2:2014, 6.4 and Annexes D to F)."""

from apps.metrology.control_charts.rules import Design, cusum, ewma, shewhart

__all__ = ["Design", "cusum", "ewma", "shewhart"]
