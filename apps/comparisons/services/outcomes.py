"""Filing a participant's outcome with our analyser, as a check that nobody can enter or correct."""

from collections.abc import Collection
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal

from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.analysers.models import Analyser
from apps.analysers.services import lock
from apps.calibrations.services import checks
from apps.comparisons import names
from apps.comparisons.models import Comparison, Evaluation, Participant
from apps.comparisons.view_of import EN_LIMITS, Z_LIMITS, Line, ViewOf, fixed
from apps.core import audit
from apps.core.times import start_of
from apps.metrology.comparison.level import EN_ONLY_VERSION
from apps.metrology.comparison.scores import ACTION, OK
from apps.metrology.comparison.verdicts import UNASSESSED, VERDICTS, worst
from apps.metrology.errors import InputError
from apps.metrology.inputs import Values
from apps.metrology.methods.derived import COMPARISON, rests_on_en_alone
from apps.metrology.numbers import plain


def file_with_analysers(comparison: Comparison, evaluation: Evaluation, afresh: Collection[int] = ()) -> None:
    """An outcome from release 0.1 stands until its own figures change, or its participant's id is in `afresh`."""
    ours = list(comparison.participants.exclude(analyser=None, record=None).select_related("analyser", "record"))
    filed = [participant.record.analyser_id for participant in ours if participant.record]
    named = [participant.analyser_id for participant in ours if participant.analyser_id]
    # All at once, so that they are locked in the usual order.
    lock(Analyser.objects.filter(Q(pk__in=filed) | Q(pk__in=named)))
    view, older = ViewOf(evaluation), comparison.evaluations.filter(formula_version=EN_ONLY_VERSION).last()
    for participant in ours:
        if participant.record and participant.record.analyser_id != participant.analyser_id:
            # A check of one analyser never corrects that of another.
            _withdraw(participant, _("Its results in the comparison %s were another instrument's.") % comparison)
        elif older and participant.pk not in afresh and _stands(participant, older, evaluation):
            if participant.record:  # It still follows the comparison's title and day.
                _file(comparison, participant, participant.record.analyser, participant.record.data)
            continue
        if participant.analyser and (lines := view.lines_of(participant.pk)):
            _file(comparison, participant, participant.analyser, _data(participant.analyser, lines))
        elif participant.record:
            _withdraw(participant, _("The comparison %s changed.") % comparison)


def _stands(participant: Participant, older: Evaluation, newest: Evaluation) -> bool:
    if participant.record and not rests_on_en_alone(participant.record.data):
        return False
    return _own_inputs(participant, older) == _own_inputs(participant, newest)


def _own_inputs(participant: Participant, evaluation: Evaluation) -> dict[int, tuple[object, ...]]:
    """Return what each of the participant's results was held against, by the result's id."""
    return {
        result["id"]: (names.key(series["compound"]), series["criteria"], level["reference"])
        for series in evaluation.inputs["series"]
        for level in series["levels"]
        if (result := level["results"].get(str(participant.pk)))
    }


def _withdraw(participant: Participant, reason: str) -> None:
    checks.withdraw_checks(None, [participant.record] if participant.record else [], reason)
    audit.change(None, "participant.filed", participant, reason, record=None)


def _file(comparison: Comparison, participant: Participant, analyser: Analyser, data: Values) -> None:
    old, note = participant.record, f"{comparison}: {comparison.title}, {comparison.held_on}"
    if old and (old.data, old.note) == (data, note):
        return
    at = min(start_of(comparison.held_on, analyser.zone) + timedelta(hours=12), timezone.now())
    if old and old.note.endswith(str(comparison.held_on)):
        at = old.performed_at  # so that a new title leaves a non-conformity as it is
    correction: Values = {"supersedes": old, "reason": _("The comparison %s changed.") % comparison} if old else {}
    entry = checks.Entry(analyser, COMPARISON.kind, at, data, note=note, derived=True, **correction)
    audit.change(None, "participant.filed", participant, record=checks.record_check(None, entry))


def _data(analyser: Analyser, lines: list[Line]) -> Values:
    by_compound: dict[str, list[Line]] = {}
    for line in lines:
        by_compound.setdefault(names.key(line.compound), []).append(line)
    pollutant = names.key(analyser.method.pollutant)
    data: Values = {
        "results": len(lines),
        "compounds": [_compound(analyser, name, by_compound[name]) for name in sorted(by_compound)],
    }
    if judged := sum(line.verdict != UNASSESSED for line in lines):
        data["judged"] = judged
    if signals := [_signal(line) for line in lines if line.verdict != OK]:
        data["signals"] = signals
    # The size of the error matters for ambient data, so it is that of the analyser's own pollutant.
    own = lines if len(by_compound) == 1 else by_compound.get(pollutant, [])
    sized = [line for line in own if abs(line.row["bias_percent"] or 0) < 1e6]
    if sized and (bias := round(max(sized, key=_severity).row["bias_percent"] or 0, 2)):
        data["bias_percent"] = bias
    return data


def _severity(line: Line) -> tuple[int, bool, float]:
    """Order results by verdict, then by En, or by z where that decided or there is no En."""
    by_en = line.row["en"] is not None and line.row["cause"] != "z"
    return VERDICTS.index(line.verdict), by_en, abs(line.row["en" if by_en else "z"] or 0)


def _signal(line: Line) -> Values:
    scores = {"en": EN_LIMITS, "z": Z_LIMITS}
    shown = {key: fixed(line.row[key], 2, limits) for key, limits in scores.items() if line.row[key] is not None}
    return {"level": line.place, **shown, "state": line.verdict, "cause": line.row["cause"]}


def _compound(analyser: Analyser, name: str, lines: list[Line]) -> Values:
    """The levels of the analyser's own pollutant are put in its unit, so that two comparisons can be compared."""
    method, unit, factor = analyser.method, lines[0].unit, Decimal(1)
    if name == names.key(method.pollutant):
        with suppress(InputError):
            factor, unit = method.factor(unit, method.unit), method.unit

    def levels(of: list[Line]) -> list[float]:
        exact = {Decimal(str(line.level["reference"]["value"])) * factor for line in of}
        return plain(sorted(round(value, 6) for value in exact))

    found = {"name": name, "state": worst(line.verdict for line in lines), "unit": unit, "levels": levels(lines)}
    failed = levels([line for line in lines if line.verdict == ACTION])
    return found | {"failed_levels": failed} if failed else found
