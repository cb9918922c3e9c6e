"""Judging records in their order, each against the history before it."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet

from apps.analysers.methods import as_it_was
from apps.analysers.models import Analyser, Installation
from apps.calibrations.gases.cylinders import Renumbering, last_certified_span
from apps.calibrations.models import Check, Evaluation, Verdict
from apps.calibrations.requirements import checks_count_from
from apps.calibrations.services import manifold
from apps.core.prepared import fetch
from apps.metrology.checks.calibration import detection_limit
from apps.metrology.checks.criteria import ALREADY_STORED
from apps.metrology.checks.evaluate import EVIDENCE_VERSION, FORMULA_VERSION, evaluate, read_data
from apps.metrology.checks.history import FROM_HISTORY, History, with_cylinder
from apps.metrology.checks.working import SHOWS_NOTHING
from apps.metrology.inputs import Values
from apps.metrology.methods import spec_of
from apps.metrology.numbers import plain
from apps.metrology.surveillance.monitor import alarm_limits

# Taken from the register when a record is first judged, and kept, so that editing the register changes no verdict.
_FROM_REGISTER = ("range_max", "sensitivity", "sensitivity_at", "approved_detection_limit", "method_version")


def _current(analyser: Analyser) -> QuerySet[Check, Any]:
    columns = ("performed_at", "first_received_at", "kind", "data", "evaluation__context", "evaluation__results")
    current = Check.objects.filter(analyser=analyser, state=Check.State.CURRENT)
    return current.values_list(*columns, "verdict", "gas__code")


def _spans(analyser: Analyser) -> QuerySet[Check, Any]:
    """Newest first."""
    return _current(analyser).filter(kind="zero_span").reverse()


def _all_but_spans(analyser: Analyser) -> QuerySet[Check, Any]:
    return _current(analyser).filter(kind__in=[kind for kind in FROM_HISTORY if kind != "zero_span"])


class Judge:
    """Walks one analyser's current records forwards from an instant."""

    def __init__(self, analyser: Analyser, since: datetime, stays: Sequence[Installation]) -> None:
        self.analyser, self.stays = analyser, stays
        self.history, self.renumbered = History(), Renumbering()
        self.last_good_fit: datetime | None = None
        self.has_later = False  # whether there is anything from that instant on to walk over
        for row in self._before(since):
            self._remember(*row)

    def _before(self, since: datetime) -> Iterable[tuple[Any, ...]]:
        rows = [*fetch(_all_but_spans, self.analyser), *fetch(lambda pk: _spans(pk)[:1], self.analyser)]
        self.has_later = any(row[0] >= since for row in rows)
        if self.has_later:
            rows = [row for row in rows if row[0] < since and row[2] != "zero_span"]
            rows += _spans(self.analyser).filter(performed_at__lt=since)[:1]
        rows.sort(key=lambda row: row[:2])
        return ((row[0], row[2], with_cylinder(row[3], row[-1]), *row[4:-1]) for row in rows)

    def _remember(self, at: datetime, kind: str, data: Values, context: Values, results: Values, verdict: str) -> None:
        self.history.add(kind, self.renumbered(data), self.renumbered(context), results, verdict)
        if kind == "lack_of_fit" and verdict != Verdict.ACTION and SHOWS_NOTHING not in results:
            self.last_good_fit = at

    def passed(self, check: Check) -> None:
        """Moves on past a record that has its evaluation."""
        held = check.evaluation
        data = with_cylinder(check.data, check.gas_code)
        self._remember(check.performed_at, check.kind, data, held.context, held.results, held.verdict)

    def context(self, check: Check, earlier: Evaluation | None = None, version: int = FORMULA_VERSION) -> Values:
        """Return what the check is compared with. What an `earlier` evaluation took from the register is kept."""
        if earlier:
            context = {key: earlier.context[key] for key in _FROM_REGISTER if key in earlier.context}
        else:
            context = from_register(self.analyser, check.kind)
        if manifold.is_shared_pressure_test(check):
            context |= manifold.neighbours_again(check, earlier) if earlier else manifold.neighbours_context(check)
        if check.kind in ("zero_span", "bottle_change"):
            context |= alarm_limits(self.analyser.details, check.performed_at)
        if "approved_detection_limit" in context:
            context["detection_limit"] = context["approved_detection_limit"]
        if check.kind == "lack_of_fit":
            stay = next((stay for stay in self.stays if stay.pk == check.installation_id), None)
            done = stay and self.last_good_fit and self.last_good_fit >= checks_count_from(stay, self.stays)
            context["initial"] = not done
        context |= self.history.context(check.kind, self.renumbered(with_cylinder(check.data, check.gas_code)))
        if version < EVIDENCE_VERSION:
            context.pop("last_certified_span", None)
        elif check.kind == "gas_verification" and (certified := last_certified_span(check)):
            context["certified_span"] = plain(certified)
        return context

    def evaluation(self, check: Check, context: Values, limits: Values, cause: str = "") -> Evaluation:
        return evaluation_of(check, context, limits, cause)

    def first(self, check: Check, limits: Values) -> None:
        """Give an unsaved check its evaluation. A correction is held to the criteria of the record that it corrects."""
        old = check.supersedes
        earlier = old.evaluation if old and (old.analyser_id, old.kind) == (check.analyser_id, check.kind) else None
        # New readings meet today's rules, but mending a note or a time must not change what an older record means.
        version = (
            old.evaluation.formula_version if old and earlier and old.readings == check.readings else FORMULA_VERSION
        )
        context = self.context(check, earlier, version)
        if old and old.shows_nothing:  # Lowering the range in use is one way to make it count.
            context["range_max"] = plain(self.analyser.range_in_use)
        evaluation = evaluation_of(check, context, earlier.limits if earlier else limits, version=version)
        for name, value in evaluation.for_record().items():
            setattr(check, name, value)
        check.moves_due_date = not evaluation.results.get("keeps_due_date")

    def again(self, check: Check, cause: str = "", version: int | None = None) -> Evaluation | None:
        """Return a new, unsaved evaluation of a stored check, if its context or the `version` asked for differs."""
        held = check.evaluation
        version = version or held.formula_version
        context = self.context(check, held, version)
        if context == self.renumbered(held.context) and version == held.formula_version:
            return None
        return evaluation_of(check, context, held.limits, cause, version)


def evaluation_of(
    check: Check, context: Values, limits: Values, cause: str = "", version: int = FORMULA_VERSION
) -> Evaluation:
    """Return an unsaved evaluation of the check against this context and these limits."""
    method = as_it_was(check.analyser.method, context.get("method_version"))
    spec = spec_of(method, check.kind).with_limits(limits)
    exact = {key: Decimal(repr(value)) if type(value) in (int, float) else value for key, value in context.items()}
    is_stored = check.evaluation_id is not None
    data = read_data(method, spec, check.data)
    outcome = evaluate(method, spec, data, exact | {ALREADY_STORED: is_stored}, version)
    return Evaluation(
        record=check,
        cause=cause,
        formula_version=version,
        context=context,
        limits=plain(spec.limits),
        **outcome.as_json(),
    )


def from_register(analyser: Analyser, kind: str) -> Values:
    context: Values = {"range_max": analyser.range_in_use}
    if analyser.method.own:
        context["method_version"] = analyser.method.version
    approved = analyser.model.characteristics if analyser.model else {}
    if kind == "manifold_pressure" and "pressure" in approved:
        context |= {"sensitivity": approved["pressure"]["value"], "sensitivity_at": approved["pressure"]["at"]}
    if "detection_limit" in FROM_HISTORY.get(kind, ()) and approved.get("repeatability_zero"):
        context["approved_detection_limit"] = detection_limit(Decimal(repr(approved["repeatability_zero"])))
    return plain(context)
