"""The kinds of check that a network can add to a method of its own."""

from apps.metrology.checks.working import Working


def value(w: Working) -> None:
    w.results["value"] = w.data["value"]


def percent(w: Working) -> None:
    w.results["percentage"] = 100 * w.data["measured"] / w.data["reference"]
