"""These ask higher apps for background work. Faults, dues and status are reached through `changes` instead.

Each is sent inside the transaction of its change, with `analyser`, locked and fresh, and `actor`.
"""

from django.dispatch import Signal

# It was added or edited, its model or site was edited, or it moved or went into or out of service.
# `values_from` is the instant from which its hourly values may come out differently, or None if they cannot.
analyser_changed = Signal()
# Its installations changed from the instant `since`. `analyser_changed` follows.
installations_changed = Signal()
# With `analysers` in place of `analyser`: another may have joined or left their manifolds from the instant `since`.
neighbours_changed = Signal()
# With `analyser` and `spans`, before a move or an outage changes that time. Each receiver returns its records of that
# time as pairs of a place in the list and a phrase, such as (10, "3 checks").
records_in_time_asked = Signal()
# With `model` in place of `analyser`: a model was added or edited.
model_changed = Signal()
# With `standard` alone. Each receiver returns the kinds of check that its records rest on, or "" for readings.
recorded_kinds_asked = Signal()
