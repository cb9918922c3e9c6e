from django.dispatch import Signal

# Sent on each run of the scheduler, outside any transaction and before mail is collected,
# so that a higher app can raise the alerts that depend on the clock.
ticking = Signal()
# Asks higher apps what else bears on the status of the analyser `analyser_id`. Each returns a list of `StatusReason`s.
concerns_wanted = Signal()
