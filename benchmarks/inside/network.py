"""Building networks: a small one through the services, and a large one by copying its rows."""

import random
from datetime import timedelta
from typing import Any

from django.core.management.color import no_style
from django.db import connection, models, transaction
from django.test import Client
from django.utils import timezone

from apps.accounts.services import issue_token, set_password
from apps.analysers.models import Analyser, Installation, Instrument, StoredStatus
from apps.calibrations.models import Check, Evaluation
from apps.calibrations.services.checks import Entry, record_checks
from apps.core import jobs
from apps.schedule.models import Due, Reminder
from apps.schedule.tasks import tick
from apps.sites.models import Manifold, Site
from tests import factories

WEEKS = 260
_COPIED: list[type[models.Model]] = [
    *(Site, Manifold, Instrument, Analyser, Installation, StoredStatus),
    *(Check, Evaluation, Due, Reminder),
]


def build(analysers: int, weeks: int = WEEKS) -> dict[str, Any]:
    """Each analyser has a zero/span check a week. Returns what a client needs to log in."""
    dice, now, model = random.Random(1), timezone.now(), factories.make_model()
    with jobs.held(), transaction.atomic():
        sites = [factories.make_site(f"S{number}") for number in range((analysers + 1) // 2)]
        for number in range(analysers):
            installed = now - timedelta(weeks=weeks + 1)
            analyser = factories.make_analyser(
                f"A{number}", site=sites[number // 2], installed_at=installed, model=model
            )
            data = (
                {"zero": round(dice.gauss(0, 0.03), 2), "span": round(dice.gauss(60, 0.2), 2)} for _ in range(weeks)
            )
            times = (now - timedelta(weeks=week, days=1) for week in range(weeks))
            record_checks(None, [Entry(analyser, "zero_span", *pair) for pair in zip(times, data, strict=True)])
        tick()
        jobs.run_pending()
    manager, browser = factories.make_user("manager", email="manager@example.org"), Client()
    set_password(None, manager)  # or the server's first start would, which ends this login
    browser.force_login(manager, "apps.accounts.sessions.Backend")
    _analyse()
    return {
        "page": {"Cookie": f"sessionid={browser.cookies['sessionid'].value}"},
        "api": {"Authorization": f"Bearer {issue_token(None, manager)}"},
        "records": [str(pk) for pk in Check.objects.order_by("pk").values_list("pk", flat=True)[:100]],
    }


def _analyse() -> None:
    """PostgreSQL's autovacuum would do this within a minute."""
    if connection.vendor == "postgresql":
        with connection.cursor() as cursor:
            cursor.execute("VACUUM ANALYZE")


def _column(field: "models.Field[Any, Any]") -> str:
    """What the nth copy has in this column."""
    name = connection.ops.quote_name(str(field.column))
    if field.name in ("code", "subject"):
        return f"{name} || '-' || n"
    if not (field.primary_key or field.related_model in _COPIED or field.name == "point"):
        return name
    return f"md5({name}::text || n)::uuid" if field.db_type(connection) == "uuid" else f"{name} + n * 100000"


def enlarge(checks_each: int, copies: int) -> dict[str, int]:
    """Fills each analyser's history with the other kinds of check, then copies the network. PostgreSQL only."""
    now = timezone.now()
    with jobs.held(), transaction.atomic():
        for analyser in Analyser.objects.all():
            kinds = [kind for kind in analyser.method.checks if kind != "zero_span"]
            data = {kind: factories.passing_data(analyser, kind) for kind in kinds}
            wanted = [kinds[number % len(kinds)] for number in range(checks_each - analyser.checks.count())]
            record_checks(
                None, [Entry(analyser, k, now - timedelta(days=7 * n + 3), data[k]) for n, k in enumerate(wanted)]
            )
        jobs.run_pending()
    with transaction.atomic(), connection.cursor() as cursor:
        # The copies are as consistent as their originals, so their foreign keys need no check.
        cursor.execute("SET LOCAL session_replication_role = replica")
        for model in _COPIED:
            fields, table = model._meta.concrete_fields, model._meta.db_table
            names = ", ".join(connection.ops.quote_name(str(field.column)) for field in fields)
            values = ", ".join(map(_column, fields))
            cursor.execute(
                f"INSERT INTO {table} ({names}) SELECT {values} FROM {table}, generate_series(1, {copies}) n"
            )
        for statement in connection.ops.sequence_reset_sql(no_style(), _COPIED):
            cursor.execute(statement)
    _analyse()
    return {"analysers": Analyser.objects.count(), "checks": Check.objects.count()}
