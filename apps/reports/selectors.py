from urllib.parse import urlencode

from django.core.exceptions import ValidationError
from django.db.models import BooleanField, Case, Exists, Model, OuterRef, Q, QuerySet, UUIDField, Value, When
from django.db.models.functions import Cast, Replace
from django.urls import reverse

from apps.accounts.models import User
from apps.analysers.models import Installation
from apps.analysers.selectors import analysers_for
from apps.reports.kinds import KINDS
from apps.reports.kinds.base import Kind
from apps.reports.models import Report, Source
from apps.sites.models import Site


def reports_for(user: User) -> QuerySet[Report]:
    """With a site limit: those of the user's sites, and those of no site unless their analyser is hidden.

    The file of an analyser's whole life needs every site where it has been.
    """
    reports = Report.objects.select_related("site", "analyser", "issued_by", "replaces", "job", "file", "standing")
    if user.site_limited:
        general = Q(analyser=None) | Q(analyser__in=analysers_for(user).values("pk"))
        reports = reports.filter(Q(site__in=user.sites.all()) | (Q(site=None) & general))
        elsewhere = Installation.objects.exclude(site__in=user.sites.all()).values("analyser")
        reports = reports.exclude(site=None, kind="analyser_file", analyser__in=elsewhere)
        reports = reports.exclude(_subject_has_left(user))
    # A fingerprint has digests for every day of a year, and is seldom needed.
    return reports.defer("fingerprint").prefetch_related("reissues")


def _subject_has_left(user: User) -> Case:
    """Match the report of a single check or test that a late move has taken to a site beyond the user's limit."""
    subject = Cast(Replace(OuterRef("subject_id"), Value("-"), Value("")), UUIDField())
    others = Site.objects.exclude(pk__in=user.sites.all())
    cases = (
        When(kind=key, then=Exists(KINDS[key].model._default_manager.filter(pk=subject, site__in=others)))
        for key in ("calibration", "surveillance")
    )
    return Case(*cases, default=False, output_field=BooleanField())


def resting_on(record: Model) -> QuerySet[Report]:
    sources = Source.objects.filter(object_type=record._meta.label_lower, object_id=str(record.pk))
    return Report.objects.filter(pk__in=sources.values("report"))


def find_subject(user: User, kind: Kind, key: str) -> Model | None:
    try:
        return kind.subjects(user).filter(pk=key).first()
    except (ValueError, ValidationError):
        return None


def reissue_path(user: User, report: Report) -> str:
    """Return the address of the form that issues the report again, or nothing if its subject was withdrawn."""
    kind = KINDS[report.kind]
    subject = kind.model._default_manager.filter(pk=report.subject_id).first()
    # A corrected record lives on in its correction.
    while correction := getattr(subject, "correction", None):
        subject = correction
    if subject is None or find_subject(user, kind, str(subject.pk)) is None:
        return ""
    query = f"?{urlencode(report.present_parameters)}" if report.parameters else ""
    return reverse("report-add", args=[kind.key, subject.pk]) + query
