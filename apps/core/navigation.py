from django.utils.translation import gettext_lazy as _

from apps.core.access import MANAGERS, OVERSEERS
from apps.core.registry import MENU, Link

MENU["today"].append(Link(0, _("Dashboard"), "dashboard", "gauge"))
MENU["records"].append(Link(90, _("Audit trail"), "audit", "list", OVERSEERS))
MENU["manage"] += [Link(10, _("Network"), "network", "settings", MANAGERS), Link(90, _("REST API"), "api-docs", "code")]
