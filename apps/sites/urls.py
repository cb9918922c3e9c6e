from django.urls import path

from apps.core.rest.base import routes
from apps.sites import views
from apps.sites.api import Sites
from apps.sites.conditions import views as conditions
from apps.sites.conditions.api import Conditions
from apps.sites.objectives import urls as objectives

urlpatterns = [
    path("sites/", views.sites, name="sites"),
    # No code starts with a plus sign, so this cannot hide a site.
    path("sites/+/", views.edit_site, name="site-add"),
    path("sites/<code>/", views.site, name="site"),
    path("sites/<code>/edit/", views.edit_site, name="site-edit"),
    path("sites/<code>/rename/", views.rename_site, name="site-rename"),
    path("sites/<code>/delete/", views.delete_site, name="site-delete"),
    path("sites/<code>/conditions/", conditions.history, name="site-conditions"),
    path("sites/<code>/conditions/add/", conditions.change, name="site-conditions-add"),
    path("site-conditions/<int:pk>/correct/", conditions.change, name="site-conditions-correct"),
    path("site-conditions/<int:pk>/withdraw/", conditions.withdraw, name="site-conditions-withdraw"),
    *objectives.urlpatterns,
]
api = [*routes(sites=Sites, site_conditions=Conditions), *objectives.api]
