from django.utils.translation import gettext_lazy as _

from apps.core.registry import MENU, Link

MENU["records"].append(Link(40, _("Batches of readings"), "batches", "list"))
