from collections.abc import Iterator
from typing import Any

from django.db.models import Model, Q, QuerySet
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.calibrations.gases.uses import USES, Uses
from apps.core.access import OVERSEERS, STAFF
from apps.core.filters import containing
from apps.core.registry import KEEPERS, MENU, PANELS, SEARCHES, TABS, Link, Panel, Search
from apps.core.removal import Rows
from apps.core.tables import Table
from apps.reports import gases, selectors, tables
from apps.reports.kinds import KINDS, calibration
from apps.reports.models import Report, Source
from apps.reports.outdated import Standings


def _find(user: User, text: str) -> list[tuple[Report, str]]:
    found = containing(selectors.reports_for(user), text, "number", "subject_name", "sha256")
    standings = Standings()
    return [
        (report, f"{KINDS[report.kind].label} · {report.subject_name} · {standings.badge(report)}")
        for report in found[:20]
    ]


def _resting_on(user: User, check: Model) -> dict[str, Any] | None:
    resting = selectors.resting_on(check)
    reports = list((selectors.reports_for(user) & resting)[:20]) if resting.exists() else []
    return {"title": _("Reports that rest on it"), "table": Table(tables.NAME, reports)} if reports else None


MENU["records"].append(Link(80, _("Reports"), "reports", "document"))
MENU["register"].append(Link(90, _("Labels and forms"), "paper", "document", roles=STAFF))
TABS["site"].append(Link(70, _("Reports"), "site-reports"))
TABS["analyser"].append(Link(70, _("Reports"), "analyser-reports"))
PANELS["check-side"].append(Panel(80, "core/table_panel.html", _resting_on))
PANELS["surveillance-test"].append(Panel(80, "core/table_panel.html", _resting_on))
PANELS["campaign"].append(Panel(80, "core/table_panel.html", _resting_on))
PANELS["comparison"].append(Panel(80, "core/table_panel.html", _resting_on))
PANELS["sampler-study"].append(Panel(80, "core/table_panel.html", _resting_on))
SEARCHES.append(Search(60, _("Reports"), _find))
USES.append(Uses("reports", _("Reports"), gases.uses))
MENU["records"].append(Link(85, _("Audit a site"), "audit-sites", "shield", OVERSEERS))
TABS["site"].append(Link(80, _("Audit"), "site-audit"))
PANELS["check-side"].append(Panel(70, "reports/certificate_offer.html", calibration.offer))


def _reports_on(going: Rows) -> Iterator[QuerySet[Report]]:
    """Yield the reports that are about one of these rows, or cite one."""
    for model, ids in going.items():
        keys, kinds = [str(pk) for pk in ids], [key for key, kind in KINDS.items() if kind.model is model]
        sources = Source.objects.filter(object_type=model._meta.label_lower, object_id__in=keys)
        yield Report.objects.filter(Q(kind__in=kinds, subject_id__in=keys) | Q(pk__in=sources.values("report")))


KEEPERS.append(_reports_on)
