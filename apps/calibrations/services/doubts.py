"""What is asked about a new check, or refused, before it is stored."""

from datetime import timedelta

from django.utils.translation import gettext as _

from apps.calibrations.gases.cylinders import are_same
from apps.calibrations.models import Check, Verdict
from apps.calibrations.selectors import current_checks
from apps.core.questions import ask
from apps.core.times import LONG_AGO
from apps.metrology.errors import InputError

# A retired cylinder is no surprise in a record from before this.
RECENTLY = timedelta(days=30)


def ask_about(check: Check, path: str) -> None:
    """Ask about what may be a slip. `path` names the check within a list, such as "[3]"."""
    old, age = check.supersedes, check.received_at - check.performed_at
    questions = {}
    if age > LONG_AGO and not (old and old.performed_at == check.performed_at):
        questions["performed_at"] = _("The check is dated %s, ten years ago or more. Is the year right?") % check.day
    if check.gas and check.gas.retired and age < RECENTLY and not (old and old.gas_id == check.gas_id):
        text = _("%s is marked as empty or no longer in use. Is that the cylinder which was connected?")
        questions["gas"] = text % check.gas
    if check.data.get("new_span_gas") and check.cylinder and _was_used_last(check):
        text = _("The span cylinder is said to be new, but %s is the one that was used last time. Give the new number.")
        questions["data.span_gas"] = text % check.cylinder
    if (
        old
        and old.verdict == Verdict.ACTION
        and not old.is_derived
        and (old.analyser_id, old.kind) != (check.analyser_id, check.kind)
    ):
        questions["supersedes"] = _moving_a_failure(check, old)
    for name, text in questions.items():
        ask(f"{path}.{name}".lstrip("."), text)


def _was_used_last(check: Check) -> bool:
    earlier = current_checks(check.analyser, check.kind).exclude(pk=check.supersedes_id or check.pk)
    last = earlier.filter(performed_at__lte=check.performed_at).select_related("gas").last()
    return last is not None and are_same(last.cylinder, check.cylinder)


def _moving_a_failure(check: Check, old: Check) -> str:
    """Readings that were filed in the wrong place may be moved. Other readings must not take a failure's place."""
    if check.readings != old.readings:
        text = _(
            "That record is a failed check (%s), and other readings of another analyser or kind cannot replace it. "
            "Record these by themselves, and withdraw the failed check if it was wrong."
        )
        raise InputError("supersedes", text % old)
    return _("This moves the readings of a failed check (%s), so they no longer count against it there.") % old
