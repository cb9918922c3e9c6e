from django.dispatch import Signal

# The data of `analyser` (locked) are treated differently during the `spans`: in doubt, rejected or corrected.
# `corrections` tells whether a correction is among what changed.
treatment_changed = Signal()
# A fault of `analyser` (locked) has opened, ended, changed or been ruled on. `ended` has the ids of those that ended.
faults_changed = Signal()
