from django.urls import path

from apps.core.rest.base import routes
from apps.sites import views
from apps.sites.api import Sites
from apps.sites.objectives import urls as objectives

urlpatterns = [
    path("sites/", views.sites, name="sites"),
    # No code starts with a plus sign, so this cannot hide a site.
    path("sites/+/", views.edit_site, name="site-add"),
    path("sites/<code>/", views.site, name="site"),
    path("sites/<code>/edit/", views.edit_site, name="site-edit"),
    *objectives.urlpatterns,
]
api = [*routes(sites=Sites), *objectives.api]
