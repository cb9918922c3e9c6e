"""Each app's `urls` gives its pages as `urlpatterns` and its REST routes as `api`."""

from importlib import import_module

from django.conf import settings
from django.urls import URLPattern, URLResolver, include, path, re_path
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView

from airqa_web import first_run
from apps.core.rest.errors import unknown_route

_modules = [import_module(f"{app}.urls") for app in settings.AIRQA_APPS if app.startswith("apps.")]
_api = [route for module in _modules for route in getattr(module, "api", [])]

handler500 = "apps.core.outages.server_error"

urlpatterns: list[URLPattern | URLResolver] = [
    path("api/v1/schema/", SpectacularAPIView.as_view(), name="api-schema"),
    path("api/v1/docs/", SpectacularSwaggerSplitView.as_view(url_name="api-schema"), name="api-docs"),
    path("api/v1/", include((_api, "api"))),
    # After the API, so that its requests need not try each of them.
    *(page for module in _modules for page in module.urlpatterns),
    path("first-run/dismiss/", first_run.dismiss, name="first-run-dismiss"),
    re_path(r"^api/(?:.*/)?$", unknown_route),
]
