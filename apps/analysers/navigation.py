from typing import Any

from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers import parts, tables
from apps.analysers.models import Analyser, AnalyserModel, Outage
from apps.analysers.selectors import analysers_for
from apps.core.access import MANAGERS
from apps.core.filters import containing
from apps.core.registry import ACTIONS, MENU, PANELS, PLACED_RECORDS, SEARCHES, TABS, Link, Panel, Placed, Search
from apps.core.tables import Table
from apps.core.way_back import mistakes_panel
from apps.sites.models import Site


def _at_site(user: User, site: Site) -> dict[str, Any]:
    columns = tables.within(site, tables.ANALYSERS)
    return {
        "title": _("Analysers"),
        "table": Table(columns, list(analysers_for(user).filter(site=site)[:50])),
        "empty": _("No analyser is installed here."),
        "more": user.is_manager and (_("Add an analyser"), f"{reverse('analyser-add')}?site={site.code}"),
    }


def _earlier_at_site(user: User, site: Site) -> dict[str, Any] | None:
    stays = list(site.installations.exclude(removed_at=None).select_related("analyser").reverse()[:50])
    return {"title": _("Earlier analysers"), "table": Table([tables.ANALYSER, *tables.STAY], stays)} if stays else None


def _find(user: User, text: str) -> list[tuple[Analyser, str]]:
    own, fields = analysers_for(user), ("code", "serial_number", "model__name")
    # The name of a site beyond the user's limit must not find the analyser that has moved there.
    at_site = containing(user.limit(Analyser.objects.all()), text, *fields, "site__name")
    matching = Q(pk__in=at_site.values("pk")) | Q(pk__in=containing(own, text, *fields).values("pk"))
    found = own.filter(matching | Q(code__known_as=text))
    return [(analyser, f"{analyser.summary} · {analyser.badge}") for analyser in found[:20]]


def _find_models(user: User, text: str) -> list[tuple[AnalyserModel, str]]:
    found = containing(AnalyserModel.objects.all(), text, "manufacturer", "name", "certificate_number")
    return [(model, model.certificate_number) for model in found[:20]]


MENU["register"] += [
    Link(20, _("Analysers"), "analysers", "analyser"),
    Link(30, _("Analyser models"), "models", "award"),
]
TABS["analyser"] += [Link(0, _("Overview"), "analyser"), Link(80, _("Installations"), "analyser-installations")]
ACTIONS["analyser"].append(Link(90, _("Edit"), "analyser-edit", roles=MANAGERS))
PANELS["site"] += [Panel(10, "core/table_panel.html", _at_site), Panel(90, "core/table_panel.html", _earlier_at_site)]
SEARCHES.extend([Search(10, _("Analysers"), _find), Search(30, _("Analyser models"), _find_models)])
PLACED_RECORDS.append(Placed(Outage, parts.outages_at, parts.conceal_outage))
PANELS["analyser-side"].append(mistakes_panel("analyser"))
