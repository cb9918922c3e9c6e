from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.core.access import MANAGERS
from apps.core.filters import containing
from apps.core.registry import ACTIONS, MENU, SEARCHES, TABS, Link, Search
from apps.sites.models import Site
from apps.sites.selectors import sites_for


def _find(user: User, text: str) -> list[tuple[Site, str]]:
    return [(site, site.address) for site in containing(sites_for(user), text, "code", "name", "address")[:20]]


MENU["register"].append(Link(10, _("Sites"), "sites", "pin"))
TABS["site"].append(Link(0, _("Overview"), "site"))
ACTIONS["site"].append(Link(90, _("Edit"), "site-edit", roles=MANAGERS))
SEARCHES.append(Search(20, _("Sites"), _find))
