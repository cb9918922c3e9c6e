from django.dispatch import Signal

# With `analyser` (locked), `first_day` and `last_day`, inside the transaction that changed hourly values.
values_changed = Signal()
