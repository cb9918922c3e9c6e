from django.dispatch import Signal

# With `site` and `actor`, inside the transaction that edits a site.
site_changed = Signal()
