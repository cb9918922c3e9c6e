from django.urls import path

from apps.core import health, views
from apps.core.api import Calculation
from apps.core.trail import views as trail

urlpatterns = [
    path("healthz", health.healthz, name="healthz"),
    path("healthz/work", health.work_health, name="work-health"),
    path("metrics", health.metrics, name="metrics"),
    path("search/", views.search, name="search"),
    path("network/", views.network, name="network"),
    path("audit/", trail.audit_trail, name="audit"),
    path("audit/<int:pk>/", trail.audit_event, name="audit-event"),
    path("audit/verify/", trail.verify, name="verify"),
]
api = [path("calculations/<str:name>/", Calculation.as_view(), name="calculation")]
