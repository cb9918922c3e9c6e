from django.urls import path

from apps.core.rest.base import routes
from apps.sites.objectives import views
from apps.sites.objectives.api import ObjectiveChoices, Objectives
from apps.sites.objectives.models import Objective, ObjectiveSet

urlpatterns = [
    path("objectives/", views.objectives, name="objectives"),
    path("objectives/add/", views.edit_set, name="objective-set-add"),
    path("objectives/<int:pk>/edit/", views.edit_set, name="objective-set-edit"),
    path("objectives/<int:parent>/add/", views.edit_objective, name="objective-add"),
    path("objectives/pollutants/<int:pk>/edit/", views.edit_objective, name="objective-edit"),
    path("objectives/pollutants/<int:parent>/add/", views.edit_limit, name="limit-value-add"),
    path("objectives/limits/<int:pk>/edit/", views.edit_limit, name="limit-value-edit"),
    path("objectives/limits/<int:pk>/remove/", views.remove_limit, name="limit-value-remove"),
    path("sites/<code>/objectives/", views.choose, name="site-objectives"),
    path("objectives/<int:pk>/delete/", views.delete, {"model": ObjectiveSet}, name="objective-set-delete"),
    path("objectives/pollutants/<int:pk>/delete/", views.delete, {"model": Objective}, name="objective-delete"),
    path("objective-choices/<int:pk>/withdraw/", views.withdraw_choice, name="objective-choice-withdraw"),
]
api = routes(objectives=Objectives, objective_choices=ObjectiveChoices)
