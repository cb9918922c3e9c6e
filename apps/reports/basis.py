"""What a report rests on, as links: the way from a figure back to readings and certificates."""

from collections.abc import Iterator, Sequence
from functools import reduce
from operator import or_
from typing import Any, NamedTuple

from django.core.paginator import Paginator
from django.db.models import BooleanField, ExpressionWrapper, Q, QuerySet
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from apps.accounts.models import User
from apps.calibrations.models import GAS_ROLES, Check
from apps.calibrations.selectors import nonconformities_for, visible
from apps.certificates.gases.selectors import gases_for
from apps.core.tables import Column, Table, own_page
from apps.core.times import show_time
from apps.measurements.selectors import batches_for
from apps.reports.kinds import KINDS
from apps.reports.models import Report
from apps.reports.selectors import find_subject
from apps.reports.sources import cited
from apps.uncertainty.selectors import budgets_for

PAGE_SIZE = 20
CHECKS = (
    Column(gettext_lazy("Performed"), lambda one: show_time(one.performed_at, one.zone), own_page, "nowrap"),
    Column(gettext_lazy("Analyser"), lambda one: one.analyser.code, css="nowrap"),
    Column(gettext_lazy("Check"), lambda one: one.label),
    Column(gettext_lazy("Verdict now"), lambda one: one.badge),
)


class Group(NamedTuple):
    title: str
    links: Sequence[tuple[object, str]]
    more: int = 0


def _group(title: str, rows: QuerySet[Any]) -> Group:
    shown = [(row, row.get_absolute_url()) for row in rows[:PAGE_SIZE]]
    return Group(title, shown, rows.count() - len(shown))


def _checks(user: User, report: Report) -> QuerySet[Any]:
    checks = visible(user, Check.objects.select_related("analyser", "site", "evaluation"))
    return cited(report, checks.filter(analyser=report.analyser_id) if report.analyser_id else checks)


def _groups(user: User, report: Report, checks: QuerySet[Any]) -> Iterator[Group]:
    kind = KINDS[report.kind]
    if subject := find_subject(user, kind, report.subject_id):
        yield Group(_("Figures"), kind.links(subject, report.parameters))
        if hasattr(subject, "get_absolute_url") and subject not in (report.site, report.analyser):
            yield Group(_("Subject"), [(subject, subject.get_absolute_url())])
    yield _group(_("Uncertainty budgets"), cited(report, budgets_for(user)))
    named = reduce(or_, (Q(pk__in=checks.order_by().values(role)) for role in GAS_ROLES))
    yield _group(_("Gases and their certificates"), gases_for(user).filter(named))
    yield _group(_("Non-conformities"), cited(report, nonconformities_for(user)))
    yield _group(_("Batches of readings"), cited(report, batches_for(user)))


def basis(user: User, report: Report, page: str | None) -> dict[str, Any]:
    checks = _checks(user, report)
    # Routine checks are the many, and would bury the calibrations.
    ordered = checks.order_by(ExpressionWrapper(Q(kind="zero_span"), BooleanField()), "-performed_at", "pk")
    shown = Paginator(ordered, PAGE_SIZE).get_page(page)
    groups = [group for group in _groups(user, report, checks) if group.links]
    return {"groups": groups, "page": shown, "table": Table(CHECKS, list(shown))}
