import re
from typing import Any

from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.analysers.tables import PRESENT_SITE
from apps.calibrations.models import Check, LogEntry
from apps.core.registry import (
    MENU,
    OLDER_RECORDS,
    PANELS,
    PLACED_RECORDS,
    SEARCHES,
    Link,
    OlderRecords,
    Panel,
    Placed,
    Search,
)
from apps.core.tables import Table
from apps.faults import parts, selectors, tables
from apps.faults.models import Fault, Ruling
from apps.faults.services import older_records

SHOWN = 5


def _tiles(user: User, subject: None) -> dict[str, Any]:
    waiting = selectors.waiting(selectors.stretches_for(user)).order_by().values("fault").distinct()
    return {"open": selectors.faults_for(user).filter(state=Fault.State.OPEN).count(), "waiting": waiting.count()}


def _of_analyser(user: User, analyser: Analyser) -> dict[str, Any] | None:
    own = tables.for_listing(
        selectors.faults_for(user).filter(analysers=analyser).exclude(state=Fault.State.VOID), user
    )
    columns = [column for column in tables.FAULTS if column not in (tables.ANALYSERS, PRESENT_SITE)]
    table = Table(columns, list(own[:SHOWN]))
    more = _("All faults"), f"{reverse('faults')}?analyser={analyser.code}"
    return {"title": _("Faults"), "table": table, "more": more} if table else None


def _of_check(user: User, check: Check) -> dict[str, Any] | None:
    """Link a failed check to its fault, with the form for the remedy."""
    if not hasattr(check, "nonconformity") or (fault := check.nonconformity.fault) is None:
        return None
    return {"fault": fault, "remedy": selectors.remedy_form(fault)}


def _of_entry(user: User, entry: LogEntry) -> dict[str, Any] | None:
    return {"fault": entry.fault, "remedy": selectors.remedy_form(entry.fault)} if entry.fault else None


def _find(user: User, text: str) -> list[tuple[Fault, str]]:
    if not (number := re.fullmatch(r"(F|NC)-?(\d{1,15})", text.strip().upper())):
        return []
    found = selectors.faults_for(user).filter(**{"pk" if number[1] == "F" else "failures": int(number[2])})
    return [(fault, f"{fault.label} · {fault.badge}") for fault in found]


MENU["today"].append(Link(30, _("Faults"), "faults", "flag"))
PANELS["dashboard-tiles"].append(Panel(10, "faults/tiles.html", _tiles))
PANELS["analyser"].append(Panel(20, "core/table_panel.html", _of_analyser))
PANELS["failed-check"].append(Panel(10, "faults/link.html", _of_check))
PANELS["log-entry"].append(Panel(10, "faults/malfunction.html", _of_entry))
OLDER_RECORDS += [
    OlderRecords(20, _("Malfunctions"), older_records.malfunctions, older_records.apply_current_rules),
    OlderRecords(30, _("Failed manifold tests"), older_records.manifold_failures, older_records.apply_current_rules),
]
SEARCHES.append(Search(45, _("Faults"), _find))
PLACED_RECORDS.append(Placed(Ruling, parts.rulings_at, parts.conceal_ruling))
