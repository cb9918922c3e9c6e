from typing import Any

from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.core.registry import MENU, OLDER_RECORDS, PANELS, PLACED_RECORDS, TABS, Link, OlderRecords, Panel, Placed
from apps.surveillance.models import CalibrationFunction, Remedy, SurveillanceTest
from apps.surveillance.services import older_tests


def _lacks_details(user: User, analyser: Analyser) -> dict[str, Any] | None:
    return {} if analyser.method.stack and "gas" not in analyser.details else None


MENU["records"].append(Link(60, _("Stack monitors"), "monitors", "shield"))
TABS["analyser"].append(Link(40, _("Surveillance"), "monitor", applies=lambda analyser: analyser.method.stack))
PANELS["analyser"].append(Panel(1, "surveillance/no_details.html", _lacks_details))
OLDER_RECORDS.append(OlderRecords(60, _("Surveillance tests"), older_tests.find, older_tests.apply))
PLACED_RECORDS.extend(map(Placed, (CalibrationFunction, SurveillanceTest, Remedy)))
