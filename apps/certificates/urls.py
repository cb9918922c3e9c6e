from apps.certificates.approvals import urls as approvals
from apps.certificates.gases import urls as gases

urlpatterns = [*gases.urlpatterns, *approvals.urlpatterns]
api = [*gases.api, *approvals.api]
