from django.urls import path

from apps.certificates.approvals import mistake_views, views
from apps.certificates.approvals.api import Campaigns, DesignChanges, TypeTests
from apps.core.rest.base import routes

urlpatterns = [
    path("approvals/", views.campaigns, name="campaigns"),
    path("approvals/add/", views.edit, name="campaign-add"),
    path("approvals/<int:pk>/", views.campaign, name="campaign"),
    path("approvals/<int:pk>/edit/", views.edit, name="campaign-edit"),
    path("approvals/<int:pk>/approve/", views.approve, name="campaign-approve"),
    path("approvals/<int:pk>/correct-serial/", mistake_views.correct_serial, name="campaign-correct-serial"),
    path("approvals/<int:pk>/suspend/", mistake_views.suspend, name="campaign-suspend"),
    path("approvals/<int:pk>/delete/", mistake_views.delete, name="campaign-delete"),
    path("approvals/<int:pk>/record/<test>/", views.record, name="type-test-add"),
    path("approvals/<int:pk>/changes/add/", views.add_change, name="design-change-add"),
    path("approvals/<int:pk>/changes/<int:change_pk>/withdraw/", views.withdraw_change, name="design-change-withdraw"),
    path("approvals/tests/<int:pk>/", views.result, name="type-test"),
    path("approvals/tests/<int:pk>/correct/", views.correct, name="type-test-correct"),
    path("approvals/tests/<int:pk>/withdraw/", views.withdraw, name="type-test-withdraw"),
    path("approvals/tests/<int:pk>/files/<int:index>/", views.source_file, name="type-test-file"),
]
api = routes(type_approvals=Campaigns, type_tests=TypeTests, design_changes=DesignChanges)
