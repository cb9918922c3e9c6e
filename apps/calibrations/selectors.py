from datetime import datetime
from typing import Any, TypeVar

from django.db.models import Q, QuerySet
from django.utils import timezone

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.analysers.selectors import analysers_for
from apps.calibrations.models import IS_EVIDENCE, Attachment, Check, LogEntry, NonConformity, Verdict
from apps.calibrations.services.evaluation import Judge
from apps.core.prepared import fetch
from apps.metrology.inputs import Values
from apps.sites.models import Site

Rows = TypeVar("Rows", bound=QuerySet[Any])


def visible(user: User, rows: Rows) -> Rows:
    """Rows at the user's sites, and those of no site (laboratory work) for analysers that the user sees."""
    if not user.site_limited:
        return rows
    return rows.filter(Q(site__in=user.sites.all()) | Q(site=None, analyser__in=analysers_for(user).values("pk")))


def checks_for(user: User) -> QuerySet[Check]:
    return visible(user, Check.objects.select_related("analyser", "site", "evaluation", "recorded_by").reverse())


def history_for(user: User) -> QuerySet[Check]:
    """As `checks_for`, without the columns that a list does not show."""
    wide = [
        f"site__{field.name}" for field in Site._meta.concrete_fields if field.name not in ("id", "code", "time_zone")
    ]
    unused = (
        "evaluation__context",
        "evaluation__limits",
        "evaluation__made_at",
        "first_received_at",
        "analyser__notes",
    )
    return checks_for(user).defer(*wide, *unused, "recorded_by__last_login")


def log_for(user: User) -> QuerySet[LogEntry]:
    return visible(user, LogEntry.objects.select_related("analyser", "site", "recorded_by").reverse())


def nonconformities_for(user: User) -> QuerySet[NonConformity]:
    related = ("analyser", "site", "record__analyser", "record__site", "record__evaluation")
    return visible(user, NonConformity.objects.select_related(*related).order_by("-opened_at", "-pk"))


def current_checks(analyser: Analyser, *kinds: str) -> QuerySet[Check]:
    """Return the checks that are neither corrected nor withdrawn, oldest first."""
    checks = analyser.checks.filter(state=Check.State.CURRENT)
    return checks.filter(kind__in=kinds) if kinds else checks


def counting_checks(analyser: Analyser, *kinds: str) -> QuerySet[Check]:
    """Return the current checks without those that show nothing, oldest first."""
    return current_checks(analyser, *kinds).filter(shows_nothing=False)


def next_context(analyser: Analyser, kind: str) -> Values:
    """What a check made now would be compared with."""
    stays = list(analyser.installations.all()) if kind == "lack_of_fit" else []
    trial = Check(analyser=analyser, installation_id=analyser.installation_id, kind=kind, data={})
    return Judge(analyser, timezone.now(), stays).context(trial)


def _baselines(analyser_id: int, until: datetime) -> QuerySet[Check, Any]:
    """The last few, newest first: cylinders that take turns each have their own."""
    found = Check.objects.filter(IS_EVIDENCE, analyser=analyser_id, kind="zero_span")
    earlier = found.filter(verdict=Verdict.BASELINE, performed_at__lte=until).reverse()
    return earlier.values_list("pk", "performed_at", "site", "evaluation__results")[:8]


def baseline_of(user: User, check: Check) -> dict[str, Any] | None:
    """The `id` and time of the check that set its span baseline."""
    if check.kind != "zero_span" or "baseline_span" not in (context := check.evaluation.context):
        return None
    for pk, at, site_id, results in fetch(_baselines, check.analyser_id, check.performed_at):
        if results["span"] == context["baseline_span"] and (site_id == check.site_id or not user.site_limited):
            return {"id": pk, "at": at}
    return None


def awaits_baseline(check: Check) -> bool:
    """Whether it is a passed calibration that no zero and span check has followed yet."""
    passed = check.kind == "calibration" and check.is_current and check.verdict == Verdict.PASS
    if check.shows_nothing or not (passed and "zero_span" in check.analyser.method.checks):
        return False
    return not counting_checks(check.analyser, "zero_span").filter(performed_at__gt=check.performed_at).exists()


def attachments_for(user: User) -> QuerySet[Attachment]:
    return Attachment.objects.filter(Q(record__in=checks_for(user)) | Q(entry__in=log_for(user)))
