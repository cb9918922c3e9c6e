from typing import Any

from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.core.access import MANAGERS
from apps.core.filters import containing
from apps.core.registry import ACTIONS, MENU, PANELS, SEARCHES, TABS, Link, Panel, Search
from apps.core.way_back import mistakes_panel
from apps.sites.models import Site
from apps.sites.objectives.selectors import set_for
from apps.sites.selectors import sites_for


def _find(user: User, text: str) -> list[tuple[Site, str]]:
    own = sites_for(user)
    found = containing(own, text, "code", "name", "address") | own.filter(code__known_as=text)
    return [(site, site.address) for site in found[:20]]


def _objectives(user: User, site: Site) -> dict[str, Any]:
    year = timezone.now().astimezone(site.zone).year
    return {"in_use": set_for(site, year), "choices": site.objective_choices.select_related("objective_set")}


MENU["manage"].append(Link(35, _("Objectives"), "objectives", "flag"))
PANELS["site-side"].append(Panel(10, "sites/objectives_panel.html", _objectives))
MENU["register"].append(Link(10, _("Sites"), "sites", "pin"))
TABS["site"].append(Link(0, _("Overview"), "site"))
ACTIONS["site"].append(Link(90, _("Edit"), "site-edit", roles=MANAGERS))
SEARCHES.append(Search(20, _("Sites"), _find))
PANELS["site-side"].append(mistakes_panel("site"))
