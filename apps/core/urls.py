from django.urls import path

from apps.core import views
from apps.core.api import Calculation

urlpatterns = [
    path("healthz", views.healthz, name="healthz"),
    path("search/", views.search, name="search"),
    path("network/", views.network, name="network"),
    path("audit/", views.audit_trail, name="audit"),
    path("audit/<int:pk>/", views.audit_event, name="audit-event"),
]
api = [path("calculations/<str:name>/", Calculation.as_view(), name="calculation")]
