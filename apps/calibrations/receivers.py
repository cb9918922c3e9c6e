from collections.abc import Sequence
from datetime import datetime
from typing import Any

from django.db.models import QuerySet
from django.dispatch import receiver
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from apps.accounts.models import User
from apps.analysers.effects import during
from apps.analysers.models import Analyser
from apps.analysers.signals import (
    installations_changed,
    neighbours_changed,
    recorded_kinds_asked,
    records_in_time_asked,
)
from apps.calibrations.gases import flags
from apps.calibrations.models import Adjustment, Check, Draft, LogEntry, NonConformity, Verdict
from apps.calibrations.services import checks, cylinder_links, logbook, manifold
from apps.certificates.gases.models import Gas
from apps.certificates.gases.signals import certificates_changed, gas_registered, gas_renamed
from apps.core.times import show_time
from apps.metrology.consequences.spans import Span

CHECKS_NAMED = 3


@receiver(installations_changed)
def place_records(analyser: Analyser, actor: User | None, since: datetime, **kwargs: Any) -> None:
    logbook.follow_installations(actor, analyser, since)
    checks.follow_installations(actor, analyser, since)


@receiver(neighbours_changed)
def judge_pressure_tests(analysers: Sequence[Analyser], actor: User | None, since: datetime, **kwargs: Any) -> None:
    cause = _("The analysers that were on its manifold have been corrected.")
    checks.judge_again(actor, manifold.with_other_neighbours(analysers, since), cause)


def _checks_in_words(found: QuerySet[Check], count: int) -> str:
    def time_of(check: Check) -> str:
        return show_time(check.performed_at, check.zone)

    if count <= CHECKS_NAMED:
        which = ", ".join(f"{_(check.spec.label).lower()} {time_of(check)}" for check in found)
    else:
        which = _("from %(first)s to %(last)s") % {"first": time_of(found[0]), "last": time_of(found[count - 1])}
    if failed := found.filter(verdict=Verdict.ACTION).count():
        which += ", " + _("%d failed") % failed
    return ngettext("%(count)d check (%(which)s)", "%(count)d checks (%(which)s)", count) % {
        "count": count,
        "which": which,
    }


@receiver(records_in_time_asked)
def records_in_time(analyser: Analyser, spans: Sequence[Span], **kwargs: Any) -> list[tuple[int, str]]:
    found = []
    made = analyser.checks.filter(during(spans), state=Check.State.CURRENT).order_by("performed_at")
    if count := made.count():
        found.append((10, _checks_in_words(made, count)))
    if count := analyser.log_entries.filter(during(spans), state=LogEntry.State.CURRENT).count():
        found.append((20, ngettext("%d log entry", "%d log entries", count) % count))
    return found


@receiver(certificates_changed)
def review_gases(gas: Gas, actor: User | None, **kwargs: Any) -> None:
    flags.follow_certificates(actor, gas)
    cylinder_links.follow_certificates(actor, gas)


@receiver(gas_registered)
def link_typed_numbers(gas: Gas, actor: User | None, **kwargs: Any) -> None:
    cylinder_links.follow_registration(actor, gas)


@receiver(gas_renamed)
def follow_code(gas: Gas, actor: User | None, **kwargs: Any) -> None:
    flags.follow_certificates(actor, gas, renamed=True)
    cylinder_links.follow_code(actor, gas)


@receiver(recorded_kinds_asked)
def recorded_kinds(standard: str, **kwargs: Any) -> set[str]:
    naming: list[tuple[Any, str]] = [
        (Check, "kind"),
        (Draft, "kind"),
        (Adjustment, "kind"),
        (NonConformity, "remedy_kind"),
    ]
    rows = ((model.objects.filter(analyser__standard=standard).order_by(), name) for model, name in naming)
    return {kind for found, name in rows for kind in found.values_list(name, flat=True).distinct()}
