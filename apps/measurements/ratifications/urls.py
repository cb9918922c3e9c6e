from django.urls import path

from apps.core.rest.base import routes
from apps.measurements.ratifications import views
from apps.measurements.ratifications.api import Ratifications

urlpatterns = [
    path(
        "analysers/<code>/data/ratifications/", views.ratifications, {"of": "analyser"}, name="analyser-ratifications"
    ),
    path("sites/<code>/data/ratifications/", views.ratifications, {"of": "site"}, name="site-ratifications"),
    path("analysers/<code>/data/ratify/", views.ratify, name="ratify"),
    path("ratifications/<int:pk>/withdraw/", views.withdraw, name="ratification-withdraw"),
]
api = routes(ratifications=Ratifications)
