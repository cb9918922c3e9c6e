"""Reports and the gases under them, through the checks and budgets that they rest on."""

from collections import defaultdict
from typing import Any

from django.db.models import CharField, QuerySet, Value
from django.db.models.functions import Cast, Replace
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.calibrations.gases.uses import Use, changed_under
from apps.calibrations.models import NAMES_GAS, Check, naming
from apps.certificates.gases.models import Gas, GasCertificate
from apps.reports import selectors
from apps.reports.kinds import KINDS
from apps.reports.models import Report, Source
from apps.uncertainty.models import Budget


def _bare(column: str) -> Replace:
    """As text without hyphens, since the databases spell a UUID differently."""
    return Replace(Cast(column, CharField()), Value("-"), Value(""))


def _sources(rows: QuerySet[Any]) -> QuerySet[Any]:
    sources = Source.objects.filter(object_type=rows.model._meta.label_lower).annotate(key=_bare("object_id"))
    return sources.filter(key__in=rows.order_by().annotate(key=_bare("pk")).values("key"))


def cited(report: Report, rows: QuerySet[Any]) -> QuerySet[Any]:
    keys = report.sources.filter(object_type=rows.model._meta.label_lower).annotate(key=_bare("object_id"))
    return rows.annotate(key=_bare("pk")).filter(key__in=keys.values("key"))


def uses(user: User, gas: Gas) -> list[Use]:
    checks = Check.objects.filter(naming(gas)).select_related("site")
    known = {str(check.pk): check for check in checks}
    by_report = defaultdict(list)
    for report, pk in _sources(checks).values_list("report", "object_id"):
        by_report[report].append(known[pk])
    budgets = Budget.objects.filter(certificates__gas=gas)
    under = {str(pk): ids for pk, ids in budgets.values_list("pk", "certificate_ids")}
    certified: dict[Any, list[GasCertificate]] = defaultdict(list)
    for report, pk in _sources(budgets).values_list("report", "object_id"):
        certified[report] += [one for one in gas.certificates.all() if one.pk in under[pk] and not one.is_current]
    return [
        Use(
            one.number,
            one.get_absolute_url(),
            f"{KINDS[one.kind].label} · {one.subject_name} · {one.badge}",
            list(dict.fromkeys([*changed_under(by_report[one.pk], one.issued_at, {gas.pk: gas}), *certified[one.pk]])),
            {"id": one.pk},
        )
        for one in selectors.reports_for(user).filter(pk__in=[*by_report, *certified])
    ]


def changed_since(report: Report) -> list[GasCertificate]:
    """The certificates under it that were corrected or withdrawn."""
    checks = Check.objects.filter(NAMES_GAS, **({"analyser": report.analyser_id} if report.analyser_id else {}))
    changed = changed_under(cited(report, checks).select_related("site"), report.issued_at)
    ended = GasCertificate.objects.exclude(state=GasCertificate.State.CURRENT).select_related("gas__site")
    changed += ended.filter(budgets__in=cited(report, Budget.objects.all()).values("pk"))
    return list(dict.fromkeys(changed))


def changed_panel(user: User, report: Report) -> dict[str, Any] | None:
    changed = changed_since(report)
    return {"changed": changed, "lead": _("This report is affected.")} if changed else None
