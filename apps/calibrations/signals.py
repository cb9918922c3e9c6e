"""Each is sent inside the transaction of its change, with `analyser` (locked) and `actor`."""

from django.dispatch import Signal

# Checks of the `kinds` were added, superseded, withdrawn, moved or judged again, none performed before `since`.
# `checks` are those that the write itself touched, `failures` the non-conformities that it may bear on,
# and `method` is the one in force.
checks_changed = Signal()
# Something else that bears on what it owes: a log entry, a limit, an interval, a manager's decision.
obligations_changed = Signal()
# With `nonconformities`: those that have just opened or closed.
nonconformities_changed = Signal()
# A station's `entry` was refused for its values, with `error`. The entry's own transaction has been undone.
check_refused = Signal()
