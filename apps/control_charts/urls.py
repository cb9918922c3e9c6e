from django.urls import path

from apps.control_charts import views
from apps.control_charts.api import Charts, SetUps
from apps.core.rest.base import routes

urlpatterns = [
    path("analysers/<code>/charts/", views.charts, name="analyser-charts"),
    path("analysers/<code>/charts/<quantity>/set-up/", views.set_up, name="chart-set-up"),
    path("chart-set-ups/<int:pk>/withdraw/", views.withdraw, name="chart-set-up-withdraw"),
    path("analysers/<code>/charts/<quantity>/designer/", views.designer, name="chart-designer"),
]
api = [
    path("analysers/<str:code>/charts/", Charts.as_view({"get": "retrieve"}), name="analyser-charts"),
    *routes(chart_set_ups=SetUps),
]
