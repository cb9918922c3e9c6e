from django.urls import path

from apps.core.rest.base import routes
from apps.surveillance import views
from apps.surveillance.api import CalibrationFunctions, Monitors, RangeWeeks, SurveillanceTests

urlpatterns = [
    path("monitors/", views.monitor_list, name="monitors"),
    path("analysers/<code>/surveillance/", views.monitor, name="monitor"),
    path("analysers/<code>/surveillance/details/", views.details, name="monitor-details"),
    path("analysers/<code>/surveillance/weeks/", views.weeks, name="monitor-weeks"),
    path("analysers/<code>/surveillance/function/", views.function, name="function-add"),
    path("analysers/<code>/surveillance/test/", views.record, name="surveillance-test-add"),
    path("calibration-functions/<uuid:pk>/correct/", views.function, name="function-correct"),
    path("calibration-functions/<uuid:pk>/withdraw/", views.withdraw_function, name="function-withdraw"),
    path("surveillance-tests/<uuid:pk>/", views.test_page, name="surveillance-test"),
    path("surveillance-tests/<uuid:pk>/correct/", views.record, name="surveillance-test-correct"),
    path("surveillance-tests/<uuid:pk>/withdraw/", views.withdraw_test, name="surveillance-test-withdraw"),
    path("surveillance-tests/<uuid:pk>/remedy/", views.remedy, name="surveillance-test-remedy"),
    path("surveillance-tests/<uuid:pk>/withdraw-remedy/", views.withdraw_remedy, name="remedy-withdraw"),
    path("surveillance-tests/<uuid:pk>/extend/", views.extend, name="surveillance-test-extend"),
]
api = routes(
    monitors=Monitors,
    calibration_functions=CalibrationFunctions,
    surveillance_tests=SurveillanceTests,
    range_weeks=RangeWeeks,
)
