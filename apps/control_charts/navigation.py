from django.utils.translation import gettext_lazy as _

from apps.control_charts.models import SetUp
from apps.control_charts.parts import set_ups_at
from apps.core.registry import PLACED_RECORDS, TABS, Link, Placed

TABS["analyser"].append(
    Link(20, _("Charts"), "analyser-charts", applies=lambda analyser: "zero_span" in analyser.method.checks)
)
PLACED_RECORDS.append(Placed(SetUp, set_ups_at))
