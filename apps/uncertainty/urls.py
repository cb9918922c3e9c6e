from django.urls import path

from apps.core.rest.base import routes
from apps.uncertainty import views
from apps.uncertainty.api import Budgets

urlpatterns = [
    path("budgets/", views.budgets, name="budgets"),
    path("budgets/<int:pk>/", views.budget, name="budget"),
    path("analysers/<code>/uncertainty/", views.of_analyser, name="analyser-uncertainty"),
    path("analysers/<code>/uncertainty/compute/", views.request_budget, name="analyser-budget-compute"),
    path("analysers/<code>/uncertainty/state/", views.state, name="analyser-budget-state"),
    path("models/<int:pk>/uncertainty/state/", views.state, name="model-budget-state"),
]
api = routes(budgets=Budgets)
