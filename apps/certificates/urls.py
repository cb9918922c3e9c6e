from apps.certificates.approvals import urls as approvals

urlpatterns = [*approvals.urlpatterns]
api = [*approvals.api]
