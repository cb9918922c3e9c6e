from collections.abc import Collection, Sequence
from typing import Any
from uuid import UUID

from django.db.models import Q
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers import changes
from apps.analysers.models import Analyser, Installation
from apps.calibrations import requirements
from apps.calibrations.gases import flags
from apps.calibrations.models import NAMES_GAS, Check, Evaluation
from apps.calibrations.services import adjustments, manifold, nonconformities
from apps.calibrations.services.evaluation import Judge
from apps.calibrations.signals import checks_changed
from apps.core import audit
from apps.core.prepared import fetch
from apps.metrology.checks.evaluate import FORMULA_VERSION
from apps.metrology.checks.history import FROM_HISTORY
from apps.metrology.errors import errors_under
from apps.metrology.methods import spec_of


def _review_after(check: Check, evaluation: Evaluation) -> dict[str, Any]:
    """An approval covers the verdict and the warnings that its reviewer saw."""
    if evaluation.verdict != check.verdict:
        return check.lapsing(_("its verdict changed."))
    return (
        check.lapsing(_("it has a new warning.")) if set(evaluation.warnings) - set(check.evaluation.warnings) else {}
    )


class Change:
    """One analyser's share of a write."""

    def __init__(
        self,
        actor: User | None,
        analyser: Analyser,
        stays: Sequence[Installation],
        changed: Sequence[Check],
        by_todays_rules: Collection[UUID] = (),
    ) -> None:
        """`by_todays_rules` names those of the `changed` checks that leave the rules of an earlier release behind."""
        self.by_todays_rules = by_todays_rules
        self.actor, self.analyser, self.stays = actor, analyser, stays
        self.changed = changed
        self.since = min(check.performed_at for check in changed)
        self.kinds = {check.kind for check in changed if check.kind in analyser.method.checks}
        self.adjustments = fetch(requirements.adjustments_for, analyser.standard, analyser)
        self.method = requirements.adjusted(requirements.unadjusted(analyser), self.adjustments)
        self.judged: list[Check] = []

    def judge(self, fresh: Sequence[tuple[Check, str]], cause: str) -> None:
        """Stores the fresh records, each given with the name for its errors, and judges again those that follow."""
        judge = Judge(self.analyser, self.since, self.stays)
        paths = {check.pk: path for check, path in fresh}
        # A stored check with gases may have moved to a site where it is another day.
        moved = any(check.gas_ids and check.pk not in paths for check in self.changed)
        # A stored pressure test may have had other analysers on its manifold than it was judged for.
        shared = [check.pk for check in self.changed if manifold.is_shared_pressure_test(check)]
        named = [*self.by_todays_rules, *(pk for pk in shared if pk not in paths)]
        later = self._later(named) if judge.has_later or moved or named else []
        new = [check for check, _path in fresh]
        ordered = sorted([*later, *new], key=lambda check: check.position)
        for check in ordered:
            if check.pk in paths:
                with errors_under(paths[check.pk]):
                    self._judge_new(judge, check)
            else:
                self._judge_again(judge, check, cause)
            judge.passed(check)
        # A calibration without gases still ends the time in which the one before it was in force.
        if any(check.gas_ids or check.kind == "calibration" for check in self.changed):
            flags.review(self.actor, self.analyser, ordered)
        Check.objects.bulk_create(new, batch_size=500)
        Evaluation.objects.bulk_create([check.evaluation for check in new], batch_size=500)
        audit.record_all(
            audit.event(self.actor, action, subject, reason=check.reason)
            for check in new
            for action, subject in (("check.recorded", check), ("evaluation.added", check.evaluation))
        )

    def _later(self, named: Collection[UUID]) -> list[Check]:
        may_change = Q(kind__in=FROM_HISTORY) | NAMES_GAS | Q(pk__in=named)
        current = self.analyser.checks.filter(may_change, state=Check.State.CURRENT)
        return list(current.filter(performed_at__gte=self.since).select_related("evaluation", "site", "gas"))

    def _judge_new(self, judge: Judge, check: Check) -> None:
        judge.first(check, spec_of(self.method, check.kind).limits)
        self.judged.append(check)

    def _judge_again(self, judge: Judge, check: Check, cause: str) -> None:
        if evaluation := judge.again(check, cause, FORMULA_VERSION if check.pk in self.by_todays_rules else None):
            audit.save(self.actor, evaluation)
            values = evaluation.for_record() | _review_after(check, evaluation)
            audit.change(self.actor, "check.judged_again", check, cause, **values)
            self.kinds.add(check.kind)
            self.judged.append(check)

    def reconcile(self) -> None:
        """End a longer interval that the checks no longer earn, and number those that failed."""
        if lapsed := adjustments.end_unstable(self.analyser, self.adjustments, [*self.changed, *self.judged]):
            self.kinds |= lapsed
        nonconformities.number_failures(self.actor, self.judged)

    def announce(self) -> None:
        changes.changed(self.actor, [self.analyser], self.since)
        news = {"kinds": self.kinds, "since": self.since, "checks": self.changed}
        checks_changed.send(Check, analyser=self.analyser, actor=self.actor, **news)
