from django.dispatch import Signal

# With `site` and `actor`, inside the transaction that edits a site.
site_changed = Signal()
# With `actor` and `site`: the one that chose a set, or None when a set itself was edited.
objectives_changed = Signal()
# With `site` and `actor`, inside the transaction that adds to the history of its conditions, or corrects it.
conditions_changed = Signal()
# With `site` and `actor`, inside the transaction that corrects its code.
site_renamed = Signal()
