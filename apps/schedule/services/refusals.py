"""Alerts of checks that a station sent and AirQA refused. Nobody reads the answer that a station gets."""

import json
from datetime import UTC, datetime

from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext as _

from apps.analysers.models import Analyser
from apps.analysers.services import lock_by_id
from apps.calibrations.models import Check
from apps.calibrations.services.checks import Entry
from apps.metrology.errors import InputError
from apps.schedule.models import Alert, AlertKind
from apps.schedule.services import alerts

_MAX_QUOTED = 500


def alert_of(analyser: Analyser, entry: Entry, error: InputError) -> None:
    """One at a time for a kind of check, and none again for a check that the station repeats."""
    spec = analyser.method.check(entry.kind)
    of_kind = f"{analyser.pk} {spec.kind} "
    key = of_kind + entry.performed_at.astimezone(UTC).isoformat()
    earlier = analyser.alerts.filter(kind=AlertKind.REFUSED, key__startswith=of_kind)
    # A station that catches up may send a good check and another bad one before the scheduler's next round.
    alerts.clear([one for one in earlier.filter(cleared_at=None) if _settled(one, analyser)])
    if not analyser.site or earlier.filter(cleared_at=None).exists() or earlier.filter(key=key).exists():
        return
    names = {
        "check": _(spec.label),
        "code": analyser,
        "time": f"{entry.performed_at.astimezone(analyser.site.zone):%Y-%m-%d %H:%M}",
        "data": json.dumps(entry.data)[:_MAX_QUOTED],
        "why": str(error)[:_MAX_QUOTED],
    }
    alert = Alert(
        kind=AlertKind.REFUSED,
        key=key,
        analyser=analyser,
        site=analyser.site,
        title=_("%(check)s on %(code)s was refused, %(time)s") % names,
        detail=_("The station sent %(data)s, which is not on record. %(why)s") % names,
        path=reverse("analyser", args=[analyser.code]),
    )
    alerts.reconcile(earlier, [alert])


def clear_settled() -> None:
    for alert in alerts.open_alerts().filter(kind=AlertKind.REFUSED).select_related("analyser"):
        if alert.analyser and _settled(alert, alert.analyser):
            with transaction.atomic():
                lock_by_id([alert.analyser.pk])
                alerts.reconcile(Alert.objects.filter(pk=alert.pk), [])


def _settled(alert: Alert, analyser: Analyser) -> bool:
    """The analyser has left the site, or has had that check since."""
    _pk, kind, when = alert.key.split(" ")
    since = analyser.checks.filter(kind=kind, state=Check.State.CURRENT, performed_at__gte=datetime.fromisoformat(when))
    return analyser.site_id != alert.site_id or since.exists()
