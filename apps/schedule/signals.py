from django.dispatch import Signal

# Sent on each run of the scheduler, outside any transaction and before mail is collected,
# so that a higher app can raise the alerts that depend on the clock.
ticking = Signal()
