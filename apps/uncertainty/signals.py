from django.dispatch import Signal

# With `budget` and `actor`, inside the transaction that stores it.
budget_added = Signal()
