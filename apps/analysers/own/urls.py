from django.urls import path

from apps.analysers.own import views
from apps.analysers.own.api import OwnMethods
from apps.core.rest.base import routes

urlpatterns = [
    path("own-methods/copy/", views.copy, name="own-method-copy"),
    path("own-methods/import/", views.take_in, name="own-method-import"),
    path("own-methods/<code>/", views.method, name="own-method"),
    path("own-methods/<code>/edit/", views.edit, name="own-method-edit"),
    path("own-methods/<code>/release/", views.release, name="own-method-release"),
    path("own-methods/<code>/delete/", views.remove, name="own-method-delete"),
    path("own-methods/<code>/export/", views.export, name="own-method-export"),
    path("own-methods/<code>/export/<int:number>/", views.export, name="own-method-version"),
    path("own-methods/<code>/limit-values/add/", views.add_limit_value, name="own-method-limit-add"),
    path("own-methods/<code>/add-check/", views.add_check, name="own-method-check-add"),
    path("own-methods/<code>/checks/<kind>/", views.edit_check, name="own-method-check"),
    path("own-methods/<code>/checks/<kind>/remove/", views.remove_check, name="own-method-check-remove"),
]
api = routes(own_methods=OwnMethods)
