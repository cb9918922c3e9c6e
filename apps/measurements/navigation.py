from django.utils.translation import gettext_lazy as _

from apps.calibrations.gases.uses import USES, Uses
from apps.certificates.approvals.series import READERS, TABLE_READERS
from apps.core.registry import MENU, PANELS, PLACED_RECORDS, TABS, Link, Panel, Placed
from apps.measurements import gas_periods, parts, type_test_files
from apps.measurements.imports import navigation  # noqa: F401
from apps.measurements.models import Batch, FlaggedSpan, Ratification
from apps.measurements.views import suspects

MENU["records"].append(Link(40, _("Batches of readings"), "batches", "list"))
TABS["analyser"].append(Link(35, _("Data"), "analyser-data"))
TABS["site"].append(Link(35, _("Data"), "site-data"))
PANELS["fault"].append(Panel(10, "measurements/fault_data.html", suspects.fault_panel))
READERS.append(type_test_files.read)
TABLE_READERS.append(type_test_files.read_columns)
PANELS["data-top"].append(Panel(10, "measurements/gas_periods.html", gas_periods.flagged_panel))
USES.append(Uses("data_periods", _("Data periods"), gas_periods.uses))
PLACED_RECORDS.append(Placed(Batch, parts.batches_at, parts.conceal_batch))
PLACED_RECORDS.append(Placed(FlaggedSpan, parts.flags_at, parts.conceal_flag))
PLACED_RECORDS.append(Placed(Ratification, parts.ratifications_at, parts.conceal_ratification))
