from django.utils.translation import gettext_lazy as _

from apps.core.access import STAFF
from apps.core.registry import MENU, Link

MENU["today"].append(Link(5, _("My visits"), "visits", "tablet", roles=STAFF))
