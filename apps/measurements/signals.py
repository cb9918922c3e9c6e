from django.dispatch import Signal

# With `analyser` (locked), `first_day` and `last_day`, inside the transaction that changed hourly values.
values_changed = Signal()
# With `analyser`, a stack monitor. Receivers return the metrology.series.adjustment.Calibrations of its raw readings.
functions_wanted = Signal()
