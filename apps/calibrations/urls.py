from django.urls import path

from apps.calibrations import api as resources
from apps.calibrations.gases import views as gases
from apps.calibrations.review import views as review
from apps.calibrations.review.api import Approve
from apps.calibrations.views import checks, logbook, nonconformities, records, requirements
from apps.core.rest.base import routes

OF_ANALYSER, OF_SITE = {"of": "analyser"}, {"of": "site"}

urlpatterns = [
    path("checks/", checks.history, name="checks"),
    path("checks/<uuid:pk>/", checks.check, name="check"),
    path("checks/<uuid:pk>/correct/", checks.correct_check, name="check-correct"),
    path("sites/<code>/checks/", checks.history, OF_SITE, name="site-checks"),
    path("analysers/<code>/checks/", checks.history, OF_ANALYSER, name="analyser-checks"),
    path("analysers/<code>/record/", checks.choose_kind, name="check-choose"),
    path("analysers/<code>/record/<kind>/", checks.add_check, name="check-add"),
    path("gases/<code>/uses/", gases.uses, name="gas-uses"),
    path("drafts/<uuid:pk>/discard/", checks.discard_draft, name="draft-discard"),
    path("drafts/files/<int:pk>/", checks.draft_file, name="draft-file"),
    path("log/", logbook.log, name="log"),
    path("log/<uuid:pk>/", logbook.entry, name="log-entry"),
    path("log/<uuid:pk>/correct/", logbook.correct_entry, name="log-correct"),
    path("sites/<code>/log/", logbook.log, OF_SITE, name="site-log"),
    path("sites/<code>/log/add/", logbook.add_entry, OF_SITE, name="site-log-add"),
    path("analysers/<code>/log/", logbook.log, OF_ANALYSER, name="analyser-log"),
    path("analysers/<code>/log/add/", logbook.add_entry, OF_ANALYSER, name="analyser-log-add"),
    path("records/<uuid:pk>/withdraw/", records.withdraw, name="record-withdraw"),
    path("records/<uuid:pk>/attach/", records.attach, name="record-attach"),
    path("records/<uuid:pk>/return/", review.send_back, name="record-return"),
    path("review/", review.queue, name="review-queue"),
    path("review/log/", review.queue, {"log": True}, name="review-log"),
    path("review/approve/", review.approve, name="review-approve"),
    path("attachments/<int:pk>/", records.attachment, name="attachment"),
    path("attachments/<int:pk>/withdraw/", records.withdraw_attachment, name="attachment-withdraw"),
    path("nonconformities/", nonconformities.nonconformities, name="nonconformities"),
    path("nonconformities/<int:pk>/close/", nonconformities.close, name="nonconformity-close"),
    path("methods/", requirements.methods, name="methods"),
    path("methods/<standard>/", requirements.limits, name="method"),
    path("methods/<standard>/<kind>/", requirements.edit_limits, name="method-edit"),
    path("analysers/<code>/limits/", requirements.limits, name="analyser-limits"),
    path("analysers/<code>/limits/<kind>/", requirements.edit_limits, name="analyser-limits-edit"),
]
api = [
    path("review/approve/", Approve.as_view(), name="review-approve"),
    path("methods/", resources.Methods.as_view(), name="methods"),
    path("gases/<str:code>/uses/", gases.GasUses.as_view(), name="gas-uses"),
    *routes(
        checks=resources.Checks,
        log=resources.Log,
        attachments=resources.Attachments,
        nonconformities=resources.NonConformities,
        adjustments=resources.Adjustments,
    ),
]
