"""Alerts of failed checks that pass after all, because another record changed what they are compared with.

A record with a wrong time can do that, so the failure's alert does not just vanish: a manager approves the new verdict.
"""

from itertools import groupby

from django.db import transaction
from django.utils.translation import gettext as _

from apps.analysers.models import Analyser
from apps.analysers.services import lock_one
from apps.calibrations.models import Check, NonConformity, Review
from apps.schedule.models import Alert, AlertKind
from apps.schedule.services import alerts

_MAX_NAMED = 10


def _alert(analyser: Analyser, site_id: int | None, checks: list[Check]) -> Alert:
    days = ", ".join(str(one.day) for one in checks[:_MAX_NAMED]) + ("…" if len(checks) > _MAX_NAMED else "")
    detail = _(
        "A late, corrected or withdrawn record changed what they are compared with: %s. "
        "Approve them if that record and its time are right; else correct it."
    )
    return Alert(
        kind=AlertKind.OVERTURNED,
        key=f"{analyser.pk}:{site_id}",
        analyser=analyser,
        site_id=site_id,
        title=_("Failed checks of %(code)s that no longer fail: %(count)d") % {"code": analyser, "count": len(checks)},
        detail=detail % days,
        path=checks[0].get_absolute_url(),
    )


def reconcile(analyser: Analyser) -> None:
    void = analyser.checks.filter(state=Check.State.CURRENT, nonconformity__state=NonConformity.State.VOID)
    unseen = void.exclude(review=Review.APPROVED).select_related("site").order_by("site", "performed_at")
    wanted = [_alert(analyser, site, list(own)) for site, own in groupby(unseen, lambda one: one.site_id)]
    alerts.reconcile(analyser.alerts.filter(kind=AlertKind.OVERTURNED), wanted)


def clear_approved() -> None:
    for pk in set(alerts.open_alerts().filter(kind=AlertKind.OVERTURNED).values_list("analyser", flat=True)):
        with transaction.atomic():
            reconcile(lock_one(pk))
