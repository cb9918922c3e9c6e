from typing import Any

from django.db.models import QuerySet
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.analysers.tables import ANALYSER
from apps.certificates.gases.models import Gas
from apps.core.registry import MENU, PANELS, Link, Panel
from apps.core.tables import Table
from apps.schedule import selectors, tables
from apps.schedule.models import AlertKind, Reminder
from apps.sites.models import Site


def _alerts(user: User, subject: Analyser | Site) -> dict[str, Any] | None:
    own = selectors.open_alerts_for(user).filter(**{str(subject._meta.model_name): subject})
    # The table of due checks beside it already shows the other two kinds.
    alerts = list(own.exclude(kind__in=[AlertKind.DUE_SOON, AlertKind.OVERDUE])[:10])
    return {"alerts": selectors.add_notes(alerts)} if alerts else None


def _analyser_dues(user: User, analyser: Analyser) -> dict[str, Any]:
    columns = [tables.STATE, tables.DUE_ON, tables.check_column(user), tables.WHY, tables.LAST_DONE]
    return {
        "title": _("Due"),
        "table": Table(columns, list(selectors.dues_for(user).filter(analyser=analyser))),
        "empty": _("It owes nothing while it is a spare or out of service."),
    }


def _site_dues(user: User, site: Site) -> dict[str, Any]:
    columns = [tables.STATE, tables.DUE_ON, tables.DAYS_LEFT, tables.check_column(user), ANALYSER]
    return {
        "title": _("Due next"),
        "table": Table(columns, list(selectors.dues_for(user).filter(site=site)[:10])),
        "empty": _("Nothing is due here."),
        "more": (_("All for this site"), f"{reverse('due')}?site={site.code}"),
    }


def _reminders(rows: QuerySet[Reminder]) -> dict[str, Any] | None:
    table = Table(tables.REMINDERS[:-1], list(rows))
    return {"title": _("Also due"), "table": table} if table else None


def _analyser_reminders(user: User, analyser: Analyser) -> dict[str, Any] | None:
    return _reminders(selectors.reminders_for(user).filter(analyser=analyser))


def _gas_reminders(user: User, gas: Gas) -> dict[str, Any] | None:
    found = _reminders(selectors.reminders_for(user).filter(subject=f"gas-{gas.pk}"))
    return found and {**found, "title": _("Due")}


PANELS["gas"].append(Panel(10, "core/table_panel.html", _gas_reminders))
MENU["today"] += [
    Link(10, _("Due board"), "due", "calendar"),
    Link(20, _("Alerts"), "alerts", "bell", count=selectors.unacknowledged_count),
]
PANELS["analyser"] += [
    Panel(0, "schedule/alert_panel.html", _alerts),
    Panel(10, "core/table_panel.html", _analyser_dues),
    Panel(11, "core/table_panel.html", _analyser_reminders),
]
PANELS["site"] += [Panel(0, "schedule/alert_panel.html", _alerts), Panel(20, "core/table_panel.html", _site_dues)]
