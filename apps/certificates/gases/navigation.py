from typing import Any

from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.certificates.gases import selectors, tables
from apps.certificates.gases.models import Gas
from apps.core.access import STAFF
from apps.core.registry import ACTIONS, MENU, PANELS, SEARCHES, TABS, Link, Panel, Search
from apps.core.tables import Table
from apps.core.way_back import mistakes_panel
from apps.sites.models import Site


def _at_site(user: User, site: Site) -> dict[str, Any] | None:
    gases = list(selectors.gases_for(user).filter(site=site, retired=False))
    columns = [column for column in tables.GASES if column is not tables.WHERE]
    return {"title": _("Gas standards here"), "table": Table(columns, gases)} if gases else None


def _find(user: User, text: str) -> list[tuple[Gas, str]]:
    match = Q(code__icontains=text) | Q(description__icontains=text) | Q(certificates__number__icontains=text)
    match |= Q(code__known_as=text)
    return [(gas, gas.summary) for gas in selectors.gases_for(user).filter(match).distinct()[:20]]


MENU["register"].append(Link(40, _("Gas standards"), "gases", "cylinder"))
TABS["gas"].append(Link(0, _("Overview"), "gas"))
ACTIONS["gas"] += [
    Link(10, _("Add a certificate"), "gas-certificate-add", roles=STAFF),
    Link(20, _("Move"), "gas-move", roles=STAFF),
    Link(30, _("Edit"), "gas-edit", roles=STAFF),
]
PANELS["site"].append(Panel(40, "core/table_panel.html", _at_site))
SEARCHES.append(Search(35, _("Gas standards"), _find))
PANELS["gas-side"].append(mistakes_panel("gas"))
