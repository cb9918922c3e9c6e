"""Checks of an earlier release that today's rules would treat otherwise. They change only if a manager says so."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from uuid import UUID

from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.services import lock_with_neighbours
from apps.calibrations.gases.cylinders import Renumbering, last_certified_span
from apps.calibrations.models import Check, Verdict
from apps.calibrations.services import cylinder_links
from apps.calibrations.services.checks import judge_again
from apps.calibrations.services.evaluation import evaluation_of
from apps.certificates.gases.models import Gas
from apps.certificates.gases.services import lock_gases
from apps.metrology.checks.evaluate import EVIDENCE_VERSION
from apps.metrology.checks.history import History, with_cylinder
from apps.metrology.errors import InputError
from apps.metrology.numbers import plain

_OLDER = Q(state=Check.State.CURRENT, evaluation__formula_version__lt=EVIDENCE_VERSION)


def _require(reason: str) -> None:
    if not reason.strip():
        raise InputError("reason", _("Say why."))


def _certified_earlier() -> dict[UUID, float]:
    """Return, by verification, the certified value that an earlier one gave for the same cylinder."""
    histories: dict[int, History] = defaultdict(History)
    found, renumbered = {}, Renumbering()
    verifications = Check.objects.filter(kind="gas_verification", state=Check.State.CURRENT)
    columns = ("pk", "analyser", "data", "gas__code", "evaluation__results", "verdict")
    for pk, analyser, data, code, results, verdict in verifications.values_list(*columns):
        history, named = histories[analyser], with_cylinder(renumbered(data), code)
        if certified := history.context("gas_verification", named).get("last_certified_span"):
            found[pk] = certified
        history.add("gas_verification", named, {}, results, verdict)
    return found


def judged_otherwise() -> Iterator[tuple[Check, str]]:
    """Yield each older check that would fail today, or show nothing."""
    # A zero and span check that passed against its baseline is as good as that baseline, and there are very many.
    passed = (
        Check.objects.filter(_OLDER).exclude(verdict=Verdict.ACTION).exclude(kind="zero_span", verdict=Verdict.PASS)
    )
    certified_earlier = _certified_earlier()
    for check in passed.select_related("analyser__model", "site", "evaluation").reverse().iterator(chunk_size=500):
        context = dict(check.evaluation.context)
        if check.pk in certified_earlier:
            context["last_certified_span"] = certified_earlier[check.pk]
        if check.kind == "gas_verification" and (certified := last_certified_span(check)):
            context["certified_span"] = plain(certified)
        today = evaluation_of(check, context, check.evaluation.limits)
        if today.verdict == Verdict.ACTION:
            tripped = ", ".join(_(finding["label"]) for finding in today.findings if finding["tripped"])
            yield check, _("It would fail, and open a fault: %s.") % tripped
        elif why := today.why_it_shows_nothing:
            yield check, _("It would show nothing, and so remedy no fault and move no due date. %s") % why


def judge_by_todays_rules(manager: User, checks: Sequence[Check], reason: str) -> None:
    _require(reason)
    with transaction.atomic():
        lock_gases(pk for check in checks for pk in check.gas_ids.values())
        judge_again(manager, checks, reason, by_todays_rules=True)


def _typed() -> QuerySet[Check]:
    return cylinder_links.with_typed_numbers().filter(_OLDER)


def typed_cylinders() -> Iterator[tuple[Gas, str]]:
    """Yield each registered cylinder that older checks name only by a typed number."""
    text = _("Checks that typed its number would be held against its certificates: %d.")
    for gas, ids in cylinder_links.in_the_register(_typed()).items():
        yield gas, text % len(ids)


@transaction.atomic
def link_cylinders(manager: User, gases: Sequence[Gas], reason: str) -> None:
    _require(reason)
    lock_gases(gas.pk for gas in gases)
    found = cylinder_links.in_the_register(_typed())
    # All at once, since the analysers of a second cylinder would be locked out of order.
    lock_with_neighbours(set(_typed().values_list("analyser", flat=True)))
    for gas in gases:
        cylinder_links.link(manager, gas, found.get(gas, []), reason)
