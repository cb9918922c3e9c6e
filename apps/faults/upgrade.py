"""Filling the tables of consequences after an upgrade. This needs today's code, so no migration can do it."""

from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.models import QuerySet

from apps.analysers.models import Analyser
from apps.calibrations.models import NonConformity
from apps.core import audit
from apps.faults import alerts as fault_alerts
from apps.faults import selectors
from apps.faults.models import Fault, Stretch
from apps.faults.refresh import refresh_afresh
from apps.schedule.models import Alert, AlertKind
from apps.schedule.services import alerts


def underived() -> QuerySet[Analyser]:
    return Analyser.objects.filter(stored_status=None)


def derive_missing() -> None:
    """Each analyser has a transaction of its own, so an upgrade that was cut short goes on where it stopped."""
    executor = MigrationExecutor(connection)
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        return
    for analyser_id in list(underived().values_list("pk", flat=True)):
        refresh_afresh(analyser_id, upgrading=True)
    with transaction.atomic():
        _hand_over_alerts()


def _fault_of(alert: Alert, taken: set[int]) -> Fault | None:
    """Release 0.1 had an alert for each failed check, and one for each row of suspect periods."""
    if alert.kind == AlertKind.ACTION:
        failure = NonConformity.objects.filter(pk=int(alert.key)).first()
        return failure.fault if failure else None
    stretches = Stretch.objects.filter(analyser=alert.analyser_id).exclude(fault__in=taken)
    stretch = selectors.waiting(stretches).first()
    return stretch.fault if stretch else None


def _hand_over_alerts() -> None:
    """Make a fault's oldest alert its only one, so that nobody is told again of what they have acknowledged."""
    still_open = alerts.open_alerts()
    of_checks = still_open.filter(kind=AlertKind.ACTION).exclude(key__startswith="fault:")
    of_data = still_open.filter(kind=AlertKind.DATA, key__contains=":suspect")
    handed_over: set[int] = set()
    for old in [*of_checks.order_by("pk"), *of_data.order_by("pk")]:
        fault = _fault_of(old, handed_over)
        new = fault and still_open.filter(kind=AlertKind.ACTION, key=fault_alerts.key_of(fault)).first()
        if not fault or not new or fault.pk in handed_over:
            alerts.clear([old])
            continue
        handed_over.add(fault.pk)
        wording = {name: getattr(new, name) for name in ("kind", "key", "title", "detail", "path", "site")}
        audit.remove(None, new)
        audit.change(None, "alert.updated", old, **wording)
