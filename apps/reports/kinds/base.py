"""What a kind of report declares."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any

from django import forms
from django.db.models import Model, QuerySet
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.core.access import STAFF
from apps.core.display import Badge
from apps.core.fields import text_area
from apps.core.forms import Form
from apps.core.tables import Column
from apps.reports.inputs.history import Change
from apps.reports.models import Report
from apps.sites.models import Site


class IssueForm(Form):
    """A subclass's own fields are its kind's parameters. It checks them for the page and for the API."""

    remarks = forms.CharField(
        label=_("Remarks"),
        max_length=2000,
        required=False,
        widget=text_area(),
        help_text=_("Printed in the report. For a reissue, say what has changed."),
    )
    draft = forms.BooleanField(
        label=_("Make a draft"), required=False, help_text=_("It carries a watermark and replaces nothing.")
    )

    def __init__(self, *args: Any, subject: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.subject = subject


@dataclass(frozen=True)
class Content:
    """All that a PDF shows, read from one view of the data."""

    context: dict[str, Any]
    data: dict[str, Any]  # attached to the PDF as JSON
    rests_on: Iterable[Model] = ()
    # Record ids by model, for records too many to load.
    rests_on_ids: Mapping[type[Model], Iterable[object]] = field(default_factory=dict)
    conclusion: Badge | None = None
    # (anchor, heading) pairs; with none there is no contents list.
    contents: list[tuple[str, StrOrPromise]] = field(default_factory=list)
    published: bool = False  # real figures from a named source, which the demo must not mark as synthetic


def report_of_corrected(key: str, record: Any) -> Report | None:
    """Return the report of this kind on the record that `record` corrects, however many corrections back."""
    issued = Report.objects.filter(kind=key, draft=False, state=Report.State.READY)
    old = record.supersedes
    while old and not issued.filter(subject_id=str(old.pk)).exists():
        old = old.supersedes
    return issued.filter(subject_id=str(old.pk)).first() if old else None


@dataclass(frozen=True)
class Kind:
    """Its template is templates/reports/pdf/KEY.html."""

    key: str
    label: StrOrPromise
    prefix: str  # of its numbers
    intro: StrOrPromise
    model: type[Model]  # of its subject
    subjects: Callable[[User], QuerySet[Any]]  # those that this user may report on
    place: Callable[[Any], tuple[Site | None, Analyser | None]]
    build: Callable[[Report, Any], Content]
    # From an issued report and its subject, what has changed under it since. See `apps.reports.inputs`.
    changes: Callable[[Report, Any], Iterable[Change]]
    # For a kind that shows hourly values: their digests, which the report keeps for `changes`.
    fingerprint: Callable[[Report, Any], Mapping[str, object]] | None = None
    # How long after the issue a new check can still belong to the subject.
    open_for: timedelta = timedelta(0)
    # Brings stored results up to date before `build`, which may not write.
    prepare: Callable[[Report, Any], object] | None = None
    form: type[IssueForm] = IssueForm
    columns: Sequence[Column] = ()  # what tells subjects apart, beside their names
    roles: Collection[str] = STAFF
    # From the subject and the parameters, what a report is about.
    name: Callable[[Any, dict[str, Any]], str] = lambda subject, parameters: str(subject)
    # From the subject and the parameters, (label, path) of the pages that hold its figures.
    links: Callable[[Any, dict[str, Any]], list[tuple[StrOrPromise, str]]] = lambda subject, parameters: []
    # The subject that an analyser's code stands for.
    of_analyser: Callable[[Analyser], Any] | None = None
    # For a subject that moves: the sites that a report with these parameters shows. With one, it is that site's.
    sites: Callable[[Any, dict[str, Any]], list[Site]] | None = None
    # What a subject's first report replaces, such as the certificate of the record that it corrects.
    forerunner: Callable[[Any], Report | None] = lambda subject: None
