"""The certificate of one calibration (9.5; ISO 14385-2, C.4.4)."""

from collections.abc import Iterator
from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers.methods import as_it_was, calibration_kinds
from apps.analysers.selectors import analyser_facts
from apps.analysers.tables import SITE
from apps.calibrations import presentation
from apps.calibrations.models import GAS_ROLES, Check, Review, Verdict
from apps.calibrations.selectors import checks_for
from apps.core import audit
from apps.core.display import BAD, GOOD, WARN, Badge
from apps.core.tables import Column
from apps.core.times import show_time
from apps.metrology.checks.criteria import NO_RESPONSE
from apps.metrology.methods import Method
from apps.reports.inputs import records, register
from apps.reports.inputs.history import Change, Input
from apps.reports.kinds.base import Content, Kind, report_of_corrected
from apps.reports.models import Report

_JUDGED = ("id", "formula_version", "context", "limits", "verdict", "results", "findings", "warnings")
_CERTIFIED = ("number", "issuer", "concentration", "unit", "uncertainty_percent", "valid_from", "valid_until", "state")


def _calibrations(user: User) -> QuerySet[Check]:
    return checks_for(user).filter(kind__in=calibration_kinds(), state=Check.State.CURRENT)


def _method(check: Check) -> Method:
    return as_it_was(check.analyser.method, check.evaluation.context.get("method_version"))


def _reservations(check: Check) -> list[str]:
    found = list(check.warnings)
    if not check.gas_id:
        found.append(gettext("The record names no registered gas, so it does not show traceability."))
    if not check.is_current:
        found.append(gettext("The record has been corrected or withdrawn."))
    if check.review == "returned":
        found.append(gettext("The record was returned to its author: %s") % check.review_note)
    spec = _method(check).checks[check.kind]
    usual, limits = spec.criteria, spec.with_limits(check.evaluation.limits).limits
    looser = [one for one in usual if (limit := limits[one.key]) is not None and one.is_loosened_by(limit)]
    return found + [gettext("Judged by a looser limit than the method's: %s.") % gettext(one.label) for one in looser]


def _identity(check: Check) -> list[tuple[Any, Any]]:
    analyser, reviewed = check.analyser, check.reviewed_at and show_time(check.reviewed_at, check.zone)
    review = [check.review_badge, not check.approved_by_rule and check.reviewed_by, reviewed]
    return [
        (_("Analyser"), ", ".join(str(part) for part in (analyser.code, analyser.model) if part)),
        *analyser_facts(analyser),
        (_("Place"), check.site or _("Not installed at the time")),
        (_("Performed"), show_time(check.performed_at, check.zone)),
        (_("By"), check.performed_by or check.recorded_by),
        (_("Review"), ", ".join(str(part) for part in review if part)),
        (_("Record"), check.pk),
        *([(_("It is a correction"), check.reason)] if check.supersedes_id else []),
    ]


def _build(report: Report, check: Check) -> Content:
    method, evaluation, reservations = check.analyser.method, check.evaluation, _reservations(check)
    named = {role: getattr(check, role) for role in check.gas_ids}
    gases = [(GAS_ROLES[role].label, gas, gas.certificate_on(check.day)) for role, gas in named.items()]
    if NO_RESPONSE in evaluation.results:
        conclusion = Badge(BAD, _("No response: criteria not met"))
    elif check.verdict == Verdict.ACTION:
        conclusion = Badge(BAD, _("Criteria not met"))
    elif check.shows_nothing:
        conclusion = check.verdict_badge
    else:
        conclusion = Badge(WARN, _("Passed, with reservations")) if reservations else Badge(GOOD, _("Passed"))
    context = {
        **{"check": check, "identity": _identity(check), "gases": gases, "reservations": reservations},
        "readings": presentation.reading_facts(check),
        "results": presentation.result_facts(method, evaluation.results),
        "lines": presentation.finding_lines(evaluation),
    }
    data = {
        **{"standard": method.name, "unit": method.unit, "reservations": reservations},
        "analyser": audit.snapshot(check.analyser, ("code", "serial_number")),
        "site": check.site and check.site.code,
        "record": audit.snapshot(check, ("id", "performed_at", "data", "review", "reviewed_by", "reviewed_at")),
        "evaluation": audit.snapshot(evaluation, _JUDGED),
        "gases": [{"code": gas.code, "certificate": one and audit.snapshot(one, _CERTIFIED)} for _l, gas, one in gases],
    }
    return Content(context, data, [check, evaluation, *(one for _l, _gas, one in gases if one)], {}, conclusion)


def _changes(report: Report, check: Check) -> Iterator[Change]:
    itself = Check.objects.filter(pk=check.pk)
    yield from records.check_changes(report, itself, lambda version: version.site_id == report.site_id)
    # A returned record is a reservation on its certificate.
    yield from Input(
        _("Review"),
        itself,
        counts=lambda version: version.review == Review.RETURNED,
        added=_("The record was returned to its author: %(names)s."),
        removed=_("The record is no longer returned to its author: %(names)s."),
    ).changes(report)
    model_fields = (*register.MODEL_NAME, "certification_range")
    yield from register.analyser_changes(report, [check.analyser], register.ANALYSER_FACTS, model_fields)
    yield from register.site_changes(report, check.site_id, register.SITE_NAME)


def offer(user: User, check: Check) -> dict[str, Any] | None:
    return {} if user.can_record and check.is_current and check.spec.formula == "calibration" else None


KIND = Kind(
    key="calibration",
    label=_("Calibration certificate"),
    prefix="CAL",
    intro=_("It states one calibration's readings, results and criteria, and the certificates of its gases."),
    model=Check,
    subjects=_calibrations,
    place=lambda check: (check.site, check.analyser),
    build=_build,
    changes=_changes,
    columns=[SITE, Column(_("Verdict"), lambda check: check.badge)],
    forerunner=lambda check: report_of_corrected("calibration", check),
)
