from django.utils.translation import gettext_lazy as _

from apps.core.registry import TABS, Link

TABS["analyser"].append(
    Link(20, _("Charts"), "analyser-charts", applies=lambda analyser: "zero_span" in analyser.method.checks)
)
