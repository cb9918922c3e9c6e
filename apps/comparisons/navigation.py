from typing import Any

from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.calibrations.models import Check
from apps.calibrations.selectors import nonconformities_for
from apps.comparisons.models import Comparison, Participant
from apps.comparisons.participation import participations
from apps.comparisons.services import older
from apps.core.filters import containing
from apps.core.registry import MENU, OLDER_RECORDS, PANELS, SEARCHES, Link, OlderRecords, Panel, Search
from apps.faults.models import Fault
from apps.metrology.methods import DERIVED

_PANEL = "comparisons/panel.html"
SHOWN = 5


def _of_analyser(user: User, analyser: Analyser) -> dict[str, Any] | None:
    found = participations(analyser.participations.all(), SHOWN)
    return {"participations": found} if found else None


def _of_check(user: User, check: Check) -> dict[str, Any] | None:
    found = check.is_derived and participations(Participant.objects.filter(record=check))
    return {"participations": found, "open": True} if found else None


def _of_fault(user: User, fault: Fault) -> dict[str, Any] | None:
    latest = nonconformities_for(user).filter(fault=fault).first() if fault.kind in DERIVED else None
    return _of_check(user, latest.record) if latest else None


def _find(user: User, text: str) -> list[tuple[Comparison, str]]:
    found = containing(Comparison.objects.all(), text, "code", "title", "organiser", "participants__name")
    return [(one, f"{one.title} · {one.held_on}") for one in found.distinct()[:20]]


MENU["studies"].append(Link(40, _("Comparisons"), "comparisons", "people"))
PANELS["analyser"].append(Panel(70, _PANEL, _of_analyser))
PANELS["check"].append(Panel(10, _PANEL, _of_check))
PANELS["fault"].append(Panel(1, _PANEL, _of_fault))
OLDER_RECORDS.append(OlderRecords(70, _("Comparisons"), older.find, older.apply))
SEARCHES.append(Search(75, _("Comparisons"), _find))
