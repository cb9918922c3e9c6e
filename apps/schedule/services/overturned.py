"""Alerts of failed checks that pass after all, because another record changed what they are compared with.

A record with a wrong time can do that, so the failure's alert does not just vanish: a manager approves the new verdict.
"""

from itertools import groupby

from django.db import transaction
from django.utils.translation import gettext as _

from apps.analysers.models import Analyser
from apps.analysers.services import lock_one
from apps.calibrations.models import Check, NonConformity, Review, Verdict
from apps.schedule.models import Alert, AlertKind
from apps.schedule.services import alerts

_MAX_NAMED = 10


def _alert(analyser: Analyser, site_id: int | None, key: str, checks: list[Check]) -> Alert:
    days = ", ".join(str(one.day) for one in checks[:_MAX_NAMED]) + ("…" if len(checks) > _MAX_NAMED else "")
    detail = _(
        "A late, corrected or withdrawn record changed what they are compared with: %s. "
        "Approve them if that record and its time are right; else correct it."
    )
    return Alert(
        kind=AlertKind.OVERTURNED,
        key=key,
        analyser=analyser,
        site_id=site_id,
        title=_("Failed checks of %(code)s that no longer fail: %(count)d") % {"code": analyser, "count": len(checks)},
        detail=detail % days,
        path=checks[0].get_absolute_url(),
    )


def _as_it_stands(check: Check) -> Check:
    while check.state == Check.State.SUPERSEDED:
        check = check.correction
    return check


def reconcile(analyser: Analyser) -> None:
    # A failure that was itself corrected or withdrawn keeps its verdict.
    void = analyser.nonconformities.filter(state=NonConformity.State.VOID).exclude(record__verdict=Verdict.ACTION)
    ordered = void.select_related("record__site").order_by("site", "opened_at")
    wanted = []
    for site_id, found in groupby(ordered, lambda one: one.site_id):
        own = list(found)
        checks = (_as_it_stands(one.record) for one in own)
        passing = (one for one in checks if one.is_current and one.verdict != Verdict.ACTION)
        if unseen := [one for one in passing if one.review != Review.APPROVED]:
            # Each further one is news, even while the last alert is acknowledged.
            newest = max(one.closed_at.timestamp() for one in own if one.closed_at)
            wanted.append(_alert(analyser, site_id, f"{analyser.pk}:{site_id}:{newest}", unseen))
    alerts.reconcile(analyser.alerts.filter(kind=AlertKind.OVERTURNED), wanted)


def clear_approved() -> None:
    for pk in set(alerts.open_alerts().filter(kind=AlertKind.OVERTURNED).values_list("analyser", flat=True)):
        with transaction.atomic():
            reconcile(lock_one(pk))
