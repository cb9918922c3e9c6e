from django.urls import path, re_path

from apps.measurements.imports import views

urlpatterns = [
    path("import/", views.home, name="imports"),
    path("import/<int:pk>/", views.upload, name="import"),
    path("import/<int:pk>/progress/", views.progress, name="import-progress"),
    path("import/<int:pk>/act/", views.act, name="import-act"),
    path("import/<int:pk>/undo/", views.undo, name="import-undo"),
    re_path(r"^import/(?P<kind>readings|checks|register)/$", views.add, name="import-add"),
    re_path(r"^import/(?P<kind>checks|register)\.(?P<suffix>csv|xlsx)$", views.blank, name="import-blank"),
    path("analysers/<code>/record/<kind>/run/", views.add_run, name="import-run"),
]
