"""Each is sent inside the transaction of its change, with `gas` (locked) and `actor`."""

from django.dispatch import Signal

# It is new in the register.
gas_registered = Signal()
# It was edited, retired or moved.
gas_changed = Signal()
# One was added, corrected or withdrawn. `ended` is the one that no longer stands, if any.
certificates_changed = Signal()
# With `certificate`: a manager has judged what its correction or withdrawal means.
change_assessed = Signal()
# Its code was corrected. `gas_changed` follows.
gas_renamed = Signal()
# It is about to be deleted, unless records rest on it.
gas_deleting = Signal()
