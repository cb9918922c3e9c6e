from django.urls import path

from apps.core.rest.base import routes
from apps.visits import views
from apps.visits.api import GasEntries

urlpatterns = [
    path("visits/", views.app, name="visits"),
    path("visits/session/", views.session, name="visits-session"),
    path("visits/pack/", views.pack, name="visits-pack"),
    path("visits/records/", views.sent_records, name="visits-records"),
    # At the root, because a worker serves only the addresses below its own.
    path("service-worker.js", views.worker, name="visits-worker"),
    path("manifest.webmanifest", views.manifest, name="manifest"),
]
api = routes(gas_entries=GasEntries)
