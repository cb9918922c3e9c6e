"""Keeping stored checks in step with the register of gases, so that it makes no difference which came first."""

from collections import defaultdict
from collections.abc import Sequence
from uuid import UUID

from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.services import lock_with_neighbours
from apps.calibrations.gases import cylinders
from apps.calibrations.models import Check
from apps.calibrations.services.checks import judge_again
from apps.certificates.gases.models import Gas
from apps.core import audit
from apps.core.questions import ask
from apps.metrology.checks.evaluate import EVIDENCE_VERSION

_TODAYS_RULES = Q(evaluation__formula_version__gte=EVIDENCE_VERSION)


def with_typed_numbers() -> QuerySet[Check]:
    """Return the current checks that name a cylinder by its number alone."""
    return Check.objects.filter(state=Check.State.CURRENT, gas=None, data__has_key="span_gas")


def in_the_register(checks: QuerySet[Check]) -> dict[Gas, list[UUID]]:
    """Return, for each registered cylinder, the ids of those of these checks that typed its number."""
    typed = {pk: (code, data["span_gas"]) for pk, code, data in checks.values_list("pk", "analyser__standard", "data")}
    registered, found = cylinders.registered(typed.values()), defaultdict(list)
    for pk, number in typed.items():
        if number in registered:
            found[registered[number]].append(pk)
    return dict(found)


def link(actor: User | None, gas: Gas, ids: Sequence[UUID], cause: str) -> None:
    """Make these checks name the cylinder, and hold them against its certificates. The caller holds its lock."""
    if not ids:
        return
    named = Check.objects.select_related("analyser", "site")
    lock_with_neighbours({check.analyser_id for check in named.in_bulk(ids).values()})
    checks = [check for check in named.in_bulk(ids).values() if check.is_current and not check.gas_id]
    audit.record_all([audit.changed(actor, "check.cylinder_linked", check, cause, {"gas": gas}) for check in checks])
    Check.objects.bulk_update(checks, ["gas"], batch_size=200)
    judge_again(actor, checks, cause)


def follow_registration(actor: User | None, gas: Gas) -> None:
    """Link the checks that typed this cylinder's number. Those of an earlier release wait for a manager."""
    if gas.kind == Gas.Kind.CYLINDER:
        typed = with_typed_numbers().filter(_TODAYS_RULES, analyser__standard=gas.standard)
        link(actor, gas, in_the_register(typed).get(gas, []), _("Its cylinder, %s, was added to the register.") % gas)


def follow_code(actor: User | None, gas: Gas) -> None:
    """Link the checks that typed the cylinder's right number while the register had a wrong one."""
    typed = with_typed_numbers().filter(_TODAYS_RULES, analyser__standard=gas.standard)
    if ids := in_the_register(typed).get(gas, []):
        text = _(
            "Checks that typed the number %(gas)s: %(count)d. They will count as made with this cylinder and be "
            "judged again, so their verdicts may change."
        )
        ask("code", text % {"gas": gas, "count": len(ids)})
        link(actor, gas, ids, _("The code of its cylinder was corrected to %s.") % gas)


def follow_certificates(actor: User | None, gas: Gas) -> None:
    """Judge the cylinder's verifications again, since each is held against the certificate of its day."""
    verifications = Check.objects.filter(_TODAYS_RULES, gas=gas, kind="gas_verification", state=Check.State.CURRENT)
    judge_again(actor, list(verifications.select_related("analyser")), _("A certificate of %s changed.") % gas)
