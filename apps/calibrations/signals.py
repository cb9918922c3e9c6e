"""These ask higher apps for background work. Faults, dues and status are reached through `analysers.changes`.

Each is sent inside the transaction of its change, with `analyser` (locked) and `actor`.
"""

from django.dispatch import Signal

# Checks of the `kinds` were added, superseded, withdrawn, moved or judged again, none performed before `since`.
# `checks` are those that the write itself touched.
checks_changed = Signal()
# The network's own limits or intervals for it changed.
adjustments_changed = Signal()
# A station's `entry` was refused for its values, with `error`. The entry's own transaction has been undone.
check_refused = Signal()
