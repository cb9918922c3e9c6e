from django.dispatch import Signal

# With `campaign` and `reason`, inside the transaction and under the model's lock: it was approved or suspended.
decided = Signal()
