"""What is required of an analyser: its method, with the manufacturer's intervals and the network's adjustments."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from decimal import Decimal

from django.db.models import F, Q, QuerySet
from django.utils.translation import gettext as _

from apps.analysers.models import Analyser, Installation
from apps.calibrations.models import IS_EVIDENCE, Adjustment, Check, Verdict
from apps.core.prepared import fetch
from apps.core.times import start_of
from apps.metrology.checks import stability
from apps.metrology.consequences.dues import tests_count_from
from apps.metrology.intervals import Interval
from apps.metrology.methods import Method
from apps.metrology.methods.spec import Extension


def adjustments_for(standard: str, analyser: Analyser | None = None) -> QuerySet[Adjustment]:
    """Those in force, the network's first so that the analyser's own win."""
    own = Q(analyser=None) | Q(analyser=analyser) if analyser else Q(analyser=None)
    in_force = Adjustment.objects.filter(own, standard=standard, ended_at=None)
    return in_force.order_by(F("analyser").asc(nulls_first=True), "pk")


def unadjusted(analyser: Analyser) -> Method:
    return with_model(analyser.method, analyser)


def with_model(method: Method, analyser: Analyser) -> Method:
    """With the manufacturer's intervals."""
    checks = dict(method.checks)
    for kind in ("consumables", "maintenance"):
        if kind in checks and not checks[kind].retired and (months := getattr(analyser.model, f"{kind}_months", None)):
            checks[kind] = replace(checks[kind], interval=Interval(months=months))
    return replace(method, checks=checks)


def adjusted(method: Method, adjustments: Iterable[Adjustment]) -> Method:
    checks = dict(method.checks)
    for one in adjustments:
        spec = checks[one.kind]
        if spec.retired and not one.criterion:
            continue
        if one.criterion:
            checks[one.kind] = spec.with_limits({one.criterion: one.limit})
        else:
            too_long = spec.longest and one.interval.can_exceed(spec.longest)
            checks[one.kind] = replace(spec, interval=spec.longest if too_long else one.interval)
    return replace(method, checks=checks)


def method_in_force(analyser: Analyser) -> Method:
    return adjusted(unadjusted(analyser), fetch(adjustments_for, analyser.standard, analyser))


def checks_count_from(installation: Installation, stays: Iterable[Installation]) -> datetime:
    """The earliest instant at which a test counts as the one at this installation."""
    return tests_count_from(installation.installed_at, (stay.removed_at for stay in stays))


def _span_result(check: Check) -> stability.SpanResult:
    drift = check.evaluation.results.get("span_drift_percent")
    return stability.SpanResult(
        check.performed_at.astimezone(check.analyser.zone).date(),
        check.verdict == Verdict.ACTION,
        None if drift is None else Decimal(str(drift)),
    )


def stability_shortfalls(analyser: Analyser, extension: Extension, at: datetime) -> list[str]:
    today = at.astimezone(analyser.zone).date()
    start = start_of(extension.period.before(today), analyser.zone)
    recent = analyser.checks.filter(IS_EVIDENCE, performed_at__range=(start, at))
    spans = [_span_result(check) for check in recent.filter(kind="zero_span").select_related("evaluation")]
    verdicts = set(recent.filter(kind="gas_verification").values_list("verdict", flat=True))
    every = analyser.method.checks["zero_span"].interval or Interval()
    verified = Verdict.PASS in verdicts and Verdict.ACTION not in verdicts
    return stability.shortfalls(extension, today, spans, every, verified)


def stability_lost(analyser: Analyser, extension: Extension, granted_at: datetime, touched: Sequence[Check]) -> str:
    """Why these new, changed or withdrawn records end a longer interval; empty when they do not."""
    evidence = [check for check in touched if check.kind in ("zero_span", "gas_verification")]
    for check in (check for check in evidence if check.is_current and check.performed_at > granted_at):
        if not _span_result(check).is_stable(extension):
            return _("%s no longer shows stability.") % check
    if any(check.performed_at <= granted_at for check in evidence):
        return " ".join(stability_shortfalls(analyser, extension, granted_at))
    return ""
