"""What review adds to the dashboard and to a record's page."""

from datetime import tzinfo
from typing import Any

from django.db.models import Q
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.calibrations import presentation, selectors
from apps.calibrations.models import GAS_ROLES, Check, LogEntry, Record, Review
from apps.calibrations.review.rule import routine
from apps.core.access import Role
from apps.core.display import quantity
from apps.core.models import Network
from apps.core.times import show_time

LISTED = 20


def returned(user: User, subject: None) -> dict[str, Any] | None:
    """The user's own. A station has no dashboard, so its records go to the managers'."""
    if not user.can_record:
        return None
    found: list[Any] = []
    authors = Q(recorded_by=user)
    if user.is_manager:
        authors |= Q(recorded_by=None) | Q(recorded_by__role=Role.STATION)
    for rows in (selectors.checks_for(user), selectors.log_for(user)):
        waiting: Any = rows.filter(review=Review.RETURNED, state=Record.State.CURRENT)
        found += waiting.filter(authors)[:LISTED]
    return {"records": found} if found else None


def routine_waiting(user: User, network: Network) -> dict[str, Any] | None:
    """Count the records that switching the rule on would approve at once."""
    count = 0 if Network.get().approve_routine else routine().count()
    return {"count": count} if count else None


def _facts(record: Check | LogEntry, other: Any, zone: tzinfo) -> dict[str, object]:
    facts: dict[str, object] = {_("Analyser"): record.analyser, _("Performed"): show_time(record.performed_at, zone)}
    if isinstance(record, LogEntry):
        return facts | {_("Kind"): record.get_kind_display(), _("Entry"): record.text}
    facts |= {_("Check"): record.label, **dict(presentation.reading_facts(record))}
    # A cylinder has one line, whether its number was typed or taken from the register.
    number_field = next((field for field in record.spec.fields if field.name == "span_gas"), None)
    if number_field:
        facts[_(number_field.label)] = record.cylinder
    for role, kind in GAS_ROLES.items():
        if record.gas_ids.get(role) != other.gas_ids.get(role) and not (number_field and role == "gas"):
            facts[str(kind.label)] = getattr(record, role)
    duration = None if record.duration_min is None else quantity(record.duration_min, "min")
    about = {_("Duration"): duration, _("Performed by"): record.performed_by, _("Note"): record.note}
    return facts | about | {_("Verdict"): record.verdict_badge.label}


def _pair(old: Any, new: Any, shown: Check | LogEntry) -> dict[str, Any]:
    if old.analyser_id == new.analyser_id:  # spares a query
        old.analyser = new.analyser = shown.analyser
    before, after = _facts(old, new, shown.zone), _facts(new, old, shown.zone)
    rows = [(label, str(before.get(label) or ""), str(after.get(label) or "")) for label in after | before]
    return {"old": old, "new": new, "rows": [row for row in rows if row[1] or row[2]]}


def corrections(user: User, record: Any) -> dict[str, Any] | None:
    """Old and new side by side, for a record that corrects another or was corrected."""
    pairs = [(record.supersedes, record)] if record.supersedes_id else []
    if record.state == Record.State.SUPERSEDED:
        pairs.append((record, record.correction))
    shown = [_pair(old, new, record) for old, new in pairs if _may_see(user, record, old, new)]
    return {"pairs": shown} if shown else None


def _may_see(user: User, shown: Record, *pair: Record) -> bool:
    """A correction can move a record to another site."""
    others = {one.site_id for one in pair if one.site_id and one.site_id != shown.site_id}
    return not (user.site_limited and others) or user.sites.filter(pk__in=others).exists()
