from django.urls import path

from apps.core.rest.base import routes
from apps.schedule import views
from apps.schedule.api import Alerts, Dues, Reminders

urlpatterns = [
    path("", views.dashboard, name="dashboard"),
    path("due/", views.due_board, name="due"),
    path("due/other/", views.reminder_list, name="reminders"),
    path("due/calendar/", views.calendar_page, name="calendar"),
    path("calendar/<key>.ics", views.calendar_feed, name="calendar-feed"),
    path("alerts/", views.alert_list, name="alerts"),
    path("alerts/acknowledge/", views.acknowledge, name="alerts-acknowledge"),
    path("alerts/<int:pk>/", views.alert, name="alert"),
    path("alerts/<int:pk>/withdraw-acknowledgement/", views.withdraw_acknowledgement, name="alert-unacknowledge"),
]
api = routes(due=Dues, reminders=Reminders, alerts=Alerts)
