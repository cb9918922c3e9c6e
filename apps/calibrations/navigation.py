from typing import Any

from django.db.models import Count, Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.analysers.tables import ANALYSER, SITE
from apps.calibrations import selectors, tables
from apps.calibrations.gases.views import check_panel
from apps.calibrations.models import Attachment, Check, Closure, Evaluation, LogEntry, NonConformity
from apps.calibrations.review import panels as review
from apps.calibrations.services import older_checks
from apps.core.access import MANAGERS, STAFF
from apps.core.filters import containing
from apps.core.registry import (
    ACTIONS,
    MENU,
    OLDER_RECORDS,
    PANELS,
    PLACED_RECORDS,
    SEARCHES,
    TABS,
    Link,
    OlderRecords,
    Panel,
    Placed,
    Search,
)
from apps.core.tables import Table


def _latest_checks(user: User, analyser: Analyser) -> dict[str, Any]:
    columns = [column for column in tables.CHECKS if column not in (ANALYSER, SITE, tables.REVIEW)]
    return {
        "title": _("Latest checks"),
        "table": Table(columns, list(selectors.history_for(user).filter(analyser=analyser)[:6])),
        "empty": _("Nothing is recorded yet."),
        "more": (_("All checks"), reverse("analyser-checks", args=[analyser.code])),
    }


def _drafts(user: User, analyser: Analyser | None) -> dict[str, Any] | None:
    own = user.drafts.select_related("analyser").annotate(file_count=Count("files")).order_by("-saved_at")
    drafts = list((own.filter(analyser=analyser) if analyser else own)[:20])
    return {"drafts": drafts} if drafts else None


def _find_entries(user: User, text: str) -> list[tuple[LogEntry, str]]:
    return [(entry, entry.text) for entry in containing(selectors.log_for(user), text, "text")[:20]]


MENU["records"] += [Link(10, _("Checks"), "checks", "clipboard"), Link(20, _("Log book"), "log", "book")]
MENU["manage"].append(Link(30, _("Methods and limits"), "methods", "bars"))
TABS["site"] += [Link(10, _("Checks"), "site-checks"), Link(60, _("Log book"), "site-log")]
TABS["analyser"] += [
    Link(10, _("Checks"), "analyser-checks"),
    Link(60, _("Log book"), "analyser-log"),
    Link(90, _("Limits"), "analyser-limits"),
]
ACTIONS["site"].append(Link(20, _("Add a log entry"), "site-log-add", roles=STAFF))
ACTIONS["analyser"] += [
    Link(10, _("Record a check"), "check-choose", roles=STAFF),
    Link(20, _("Add a log entry"), "analyser-log-add", roles=STAFF),
]
PANELS["analyser"].append(Panel(30, "core/table_panel.html", _latest_checks))
for place in ("analyser-side", "dashboard-side"):
    PANELS[place].append(Panel(10, "calibrations/drafts.html", _drafts))
TABS["gas"].append(Link(10, _("What rests on it"), "gas-uses"))
PANELS["check-side"].append(Panel(10, "calibrations/gas_panel.html", check_panel))
SEARCHES.append(Search(50, _("Log book"), _find_entries))
MENU["today"].append(Link(40, _("Review"), "review-queue", "good", MANAGERS))
PANELS["dashboard-top"].append(Panel(20, "calibrations/review/returned.html", review.returned))
PANELS["network"].append(Panel(10, "calibrations/review/routine.html", review.routine_waiting))
PANELS["correction"].append(Panel(10, "calibrations/review/corrections.html", review.corrections))
OLDER_RECORDS += [
    OlderRecords(10, _("Checks"), older_checks.judged_otherwise, older_checks.judge_by_todays_rules),
    OlderRecords(
        15, _("Cylinders that were typed by number"), older_checks.typed_cylinders, older_checks.link_cylinders
    ),
]
PLACED_RECORDS.extend(
    [
        *map(Placed, (Check, LogEntry, NonConformity)),
        Placed(Evaluation, lambda ids: Q(record__site__in=ids)),
        Placed(Attachment, lambda ids: Q(record__site__in=ids) | Q(entry__site__in=ids)),
        Placed(Closure, lambda ids: Q(nonconformity__site__in=ids) | Q(malfunction__site__in=ids)),
    ]
)
