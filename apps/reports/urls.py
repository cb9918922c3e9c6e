from django.urls import path

from apps.core.rest.base import routes
from apps.reports import lookup, views
from apps.reports.api import Reports
from apps.reports.audit import views as audit
from apps.reports.paper import views as paper

urlpatterns = [
    path("reports/", views.report_list, name="reports"),
    path("reports/new/", views.choose_kind, name="report-kinds"),
    path("reports/new/<slug:key>/", views.choose, name="report-choose"),
    path("reports/new/<slug:key>/<subject_id>/", views.add, name="report-add"),
    path("reports/<uuid:pk>/", views.report, name="report"),
    path("reports/<uuid:pk>/pdf/", views.download, name="report-pdf"),
    path("reports/<uuid:pk>/retry/", views.retry, name="report-retry"),
    path("paper/", paper.index, name="paper"),
    path("paper/labels/", paper.label_sheets, name="paper-labels"),
    path("paper/forms/<code>/", paper.blank_forms, name="paper-forms"),
    path("reports/check/", lookup.look_up, name="report-lookup"),
    path("site-audit/", audit.choose_site, name="audit-sites"),
    path("sites/<code>/audit/", audit.site_audit, name="site-audit"),
    path("sites/<code>/audit/pack/", audit.add_pack, name="pack-add"),
    path("audit-packs/<uuid:pk>/", audit.pack, name="pack"),
    path("audit-packs/<uuid:pk>/zip/", audit.download_pack, name="pack-zip"),
    path("sites/<code>/reports/", views.report_list, {"of": "site"}, name="site-reports"),
    path("analysers/<code>/reports/", views.report_list, {"of": "analyser"}, name="analyser-reports"),
    path("analysers/<code>/reports/new/<slug:key>/", views.add_for_analyser, name="analyser-report-add"),
]
api = routes(reports=Reports)
