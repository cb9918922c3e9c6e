from django.utils.translation import gettext_lazy as _

from apps.core.access import MANAGERS
from apps.core.registry import MENU, Link

MENU["manage"].append(Link(20, _("People and tokens"), "users", "people", MANAGERS))
