from django.utils.translation import gettext_lazy as _

from apps.certificates.approvals.series import READERS
from apps.core.registry import MENU, PANELS, TABS, Link, Panel
from apps.measurements import type_test_files
from apps.measurements.imports import navigation  # noqa: F401
from apps.measurements.views.review import suspect_panel

MENU["records"].append(Link(40, _("Batches of readings"), "batches", "list"))
TABS["analyser"].append(Link(35, _("Data"), "analyser-data"))
TABS["site"].append(Link(35, _("Data"), "site-data"))
PANELS["nonconformity"].append(Panel(10, "measurements/suspect_period.html", suspect_panel))
READERS.append(type_test_files.read)
