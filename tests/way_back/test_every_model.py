"""Whatever a person can enter can be corrected or withdrawn. A new model must say how, or why nobody enters it."""

import django_filters
from django.apps import apps
from django.urls import resolve, reverse

from apps.core import codes
from tests.support.routes import routes

# By model: the page that takes an entry back or corrects it, and the REST route if REST can create one.
WAYS_BACK = {
    "core.Network": "network",
    "accounts.User": "user-edit",
    "accounts.Token": "token-revoke",
    "sites.Site": "site-edit site-rename site-delete api:sites-rename api:sites-delete",
    "sites.SiteConditions": "site-conditions-withdraw api:site-conditions-withdraw",
    "sites.ObjectiveSet": "objective-set-edit objective-set-delete",
    "sites.Objective": "objective-edit objective-delete",
    "sites.LimitValue": "limit-value-edit limit-value-remove",
    "sites.ObjectiveChoice": "objective-choice-withdraw api:objective-choices-withdraw",
    "analysers.OwnMethod": "own-method-edit own-method-delete api:own-methods-remove",
    "analysers.MethodVersion": "own-method-edit api:own-methods-detail",
    "analysers.AnalyserModel": "model-edit model-delete api:models-delete",
    "analysers.Instrument": "analyser-rename analyser-delete api:analysers-rename api:analysers-delete",
    "analysers.Analyser": "analyser-edit analyser-rename analyser-delete api:analysers-rename api:analysers-delete",
    "analysers.Installation": "installation-withdraw removal-withdraw api:installations-withdraw",
    "analysers.Outage": "outage-edit outage-withdraw api:outages-withdraw",
    "certificates.Campaign": "campaign-edit campaign-delete api:type-approvals-delete",
    "certificates.Specimen": "campaign-correct-serial api:type-approvals-correct-serial",
    "certificates.TypeTest": "type-test-withdraw api:type-tests-withdraw",
    "certificates.DesignChange": "design-change-withdraw api:design-changes-withdraw",
    "certificates.Decision": "campaign-suspend api:type-approvals-suspend",
    "certificates.Gas": "gas-edit gas-rename gas-delete api:gases-rename api:gases-delete",
    "certificates.GasMove": "gas-move-withdraw api:gas-moves-withdraw",
    "certificates.GasCertificate": "gas-certificate-withdraw api:gas-certificates-withdraw",
    "calibrations.Adjustment": "method-edit analyser-limits-edit api:adjustments-list",
    "calibrations.Check": "check-correct record-withdraw api:checks-withdraw",
    "calibrations.Draft": "draft-discard",
    "calibrations.DraftFile": "draft-discard",
    "calibrations.LogEntry": "log-correct record-withdraw api:log-withdraw",
    "calibrations.Attachment": "attachment-withdraw api:attachments-withdraw",
    "calibrations.Closure": "fault-reopen api:faults-reopen",
    "schedule.Alert": "alert-unacknowledge api:alerts-unacknowledge",  # A person enters its acknowledgement.
    "faults.Ruling": "suspect-decide api:suspect-periods-decide",  # A later ruling replaces it.
    "control_charts.SetUp": "chart-set-up chart-set-up-withdraw api:chart-set-ups-withdraw",
    "measurements.Upload": "import-act import-undo",
    "measurements.Ratification": "ratification-withdraw api:ratifications-withdraw",
    "measurements.Batch": "batch-undo api:batches-undo",
    "measurements.Feed": "feed-edit api:feed",
    "measurements.FlaggedSpan": "flag-lift api:flags-lift",
    "uncertainty.SignOff": "sign-off-withdraw api:yearly-reviews-withdraw-sign-off",
    "comparisons.Comparison": "comparison-edit comparison-delete api:comparisons-delete",
    "comparisons.Compound": "comparison-compound-remove api:comparison-compounds-remove",
    "comparisons.Level": "comparison-level-remove api:comparison-levels-remove",
    "comparisons.Participant": "comparison-participant-remove api:comparison-participants-remove",
    "comparisons.Result": "comparison-grid api:comparison-results-withdraw",
    "surveillance.CalibrationFunction": "function-withdraw api:calibration-functions-withdraw",
    "surveillance.SurveillanceTest": "surveillance-test-withdraw api:surveillance-tests-withdraw",
    "surveillance.Remedy": "remedy-withdraw api:surveillance-tests-withdraw-remedy",
    "samplers.Study": "sampler-study-edit sampler-study-delete api:sampler-studies-delete",
    "samplers.SamplerResult": "sampler-result-withdraw api:sampler-results-withdraw",
    "core.FormerCode": "site-rename analyser-rename gas-rename",  # A record can take its former code back.
    "reports.Report": "report-add api:reports-list",  # A new issue replaces it.
}

NOT_ENTERED = {
    "The audit trail and its checks say what happened.": "core.AuditEvent core.Link core.Verification",
    "AirQA keeps it for its own work.": """
        core.Job core.Heartbeat schedule.Digest schedule.Notification measurements.Mapping measurements.Stale
        faults.StoredCheckpoint uncertainty.OlderBudget reports.Series visits.GasReceipt
    """,
    "It holds the content of another record, and follows that one.": """
        core.StoredFile core.FileChunk sites.Manifold measurements.Block reports.Source
    """,
    "AirQA works it out from the records, and again when they are corrected.": """
        analysers.StoredStatus calibrations.Evaluation calibrations.NonConformity schedule.Due schedule.Reminder
        faults.Fault faults.Reach faults.Stretch measurements.SuspectPeriod measurements.Day
        uncertainty.Budget uncertainty.Review comparisons.Evaluation surveillance.RangeWeek reports.Standing
    """,
    "It is a copy of the records that changes nothing, and can be made again.": "reports.AuditPack",
}


def test_each_model_has_a_way_back_or_nobody_enters_it():
    ours = {model._meta.label for model in apps.get_models() if model.__module__.startswith("apps.")}
    listed = [*WAYS_BACK, *(label for labels in NOT_ENTERED.values() for label in labels.split())]
    assert not ours - set(listed), (
        "Build a way back and name it in WAYS_BACK, or say in NOT_ENTERED why none is needed."
    )
    assert sorted(listed) == sorted(ours), "A model is listed twice, or no longer exists."


def test_each_way_back_is_a_route_that_takes_a_write():
    writable = {route.name for route in routes() if set(route.methods) - {"get"}}
    for label, names in WAYS_BACK.items():
        assert set(names.split()) <= writable, label
        assert any(not name.startswith("api:") for name in names.split()), f"{label} has no page."


def test_each_address_with_a_code_follows_a_former_one():
    """The code of an own method is the `standard` of its records, and stays."""
    samples = {"int": 1, "slug": "x"}
    for route in (route for route in routes() if "code" in route.parameters and "own-method" not in route.name):
        url = reverse(route.name, kwargs={name: samples.get(kind, "x") for name, kind in route.parameters.items()})
        assert codes.kind_in_address(resolve(url).route), f"Add {url} to `apps.core.codes.ADDRESSED`."


def test_each_filter_by_code_follows_a_former_one():
    list(routes())  # This imports every filter.
    filtersets = [django_filters.FilterSet]
    for filterset in filtersets:
        filtersets += filterset.__subclasses__()
        for name, by in filterset.base_filters.items():
            if (by.field_name or "").endswith("__code") and not by.method:
                assert by.lookup_expr == "known_as", f"{filterset.__name__}.{name}"
