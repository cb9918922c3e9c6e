from django.urls import path

from apps.analysers.api import AnalyserModels, Analysers, Instruments
from apps.analysers.history import views as history
from apps.analysers.history.api import Installations, Outages
from apps.analysers.own import urls as own
from apps.analysers.views import analysers, mistakes, models
from apps.core.rest.base import routes

urlpatterns = [
    *own.urlpatterns,
    path("models/", models.models, name="models"),
    path("models/add/", models.edit_model, name="model-add"),
    path("models/<int:pk>/", models.model, name="model"),
    path("models/<int:pk>/edit/", models.edit_model, name="model-edit"),
    path("models/<int:pk>/delete/", mistakes.delete_model, name="model-delete"),
    path("analysers/", analysers.analysers, name="analysers"),
    # No code starts with a plus sign, so this cannot hide an analyser.
    path("analysers/+/", analysers.add_analyser, name="analyser-add"),
    path("analysers/<code>/", analysers.analyser, name="analyser"),
    path("analysers/<code>/edit/", analysers.edit_analyser, name="analyser-edit"),
    path("analysers/<code>/rename/", mistakes.rename_analyser, name="analyser-rename"),
    path("analysers/<code>/delete/", mistakes.delete_analyser, name="analyser-delete"),
    path("analysers/<code>/installations/", history.installations, name="analyser-installations"),
    path("analysers/<code>/install/", analysers.install, name="analyser-install"),
    path("analysers/<code>/swap/", analysers.swap, name="analyser-swap"),
    path("analysers/<code>/remove/", analysers.remove, name="analyser-remove"),
    path("analysers/<code>/stop/", analysers.set_service, {"running": False}, name="analyser-stop"),
    path("analysers/<code>/resume/", analysers.set_service, {"running": True}, name="analyser-resume"),
    path("installations/<int:pk>/edit/", analysers.edit_installation, name="installation-edit"),
    path("installations/<int:pk>/withdraw/", history.withdraw_installation, name="installation-withdraw"),
    path("installations/<int:pk>/withdraw-removal/", history.withdraw_removal, name="removal-withdraw"),
    path("outages/<int:pk>/edit/", history.edit_outage, name="outage-edit"),
    path("outages/<int:pk>/withdraw/", history.withdraw_outage, name="outage-withdraw"),
]
api = routes(models=AnalyserModels, analysers=Analysers, instruments=Instruments) + own.api
api += routes(installations=Installations, outages=Outages)
