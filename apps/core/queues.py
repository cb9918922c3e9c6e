"""Separate workers serve the two queues, so that a PDF or an import never holds up an alert."""

QUICK = "quick"
HEAVY = "heavy"
