from django.urls import path

from apps.core.rest.base import routes
from apps.faults import views
from apps.faults.api import Faults, Rulings

urlpatterns = [
    path("faults/", views.faults, name="faults"),
    path("faults/older-records/", views.older, name="older-records"),
    path("faults/<int:pk>/", views.fault, name="fault"),
    path("faults/<int:pk>/close/", views.close, name="fault-close"),
    path("faults/<int:pk>/reopen/", views.reopen, name="fault-reopen"),
    path("nonconformities/<int:pk>/", views.fault_of_failure, name="nonconformity"),
]

api = routes(faults=Faults, rulings=Rulings)
