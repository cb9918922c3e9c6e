from django.dispatch import Signal

# With `site` and `actor`, inside the transaction that edits a site.
site_changed = Signal()
# With `actor` and `site`: the one that chose a set, or None when a set itself was edited.
objectives_changed = Signal()
