"""Filing a participant's outcome with our analyser, as a check that nobody can enter or correct."""

from datetime import timedelta

from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.analysers.models import Analyser
from apps.analysers.services import lock
from apps.calibrations.services import checks
from apps.comparisons import names
from apps.comparisons.models import Comparison, Evaluation, Participant
from apps.comparisons.view_of import EN_LIMITS, Line, ViewOf, fixed
from apps.core import audit
from apps.core.times import start_of
from apps.metrology.comparison.scores import OK
from apps.metrology.inputs import Values
from apps.metrology.methods.derived import COMPARISON, STATES


def file_with_analysers(comparison: Comparison, evaluation: Evaluation) -> None:
    ours = list(comparison.participants.exclude(analyser=None, record=None).select_related("analyser", "record"))
    filed = [one.record.analyser_id for one in ours if one.record]
    # All at once, so that they are locked in the usual order.
    lock(Analyser.objects.filter(Q(pk__in=filed) | Q(pk__in=[one.analyser_id for one in ours if one.analyser_id])))
    view = ViewOf(evaluation)
    for participant in ours:
        _file(comparison, participant, [line for line in view.lines_of(participant.pk) if line.row["state"]])


def _file(comparison: Comparison, participant: Participant, judged: list[Line]) -> None:
    old, analyser = participant.record, participant.analyser
    reason = _("The comparison %s changed.") % comparison
    if analyser is None or not judged:
        if old:
            checks.withdraw_checks(None, [old], reason)
            audit.change(None, "participant.filed", participant, reason, record=None)
        return
    data, note = _data(analyser, judged), f"{comparison}: {comparison.title}, {comparison.held_on}"
    if old and (old.analyser_id, old.data, old.note) == (analyser.pk, data, note):
        return
    at = min(start_of(comparison.held_on, analyser.zone) + timedelta(hours=12), timezone.now())
    if old and old.note.endswith(str(comparison.held_on)):
        at = old.performed_at  # so that a new title leaves a non-conformity as it is
    correction: Values = {"supersedes": old, "reason": reason} if old else {}
    entry = checks.Entry(analyser, COMPARISON.kind, at, data, note=note, derived=True, **correction)
    audit.change(None, "participant.filed", participant, record=checks.record_check(None, entry))


def _severity(line: Line) -> int:
    return STATES.index(line.row["state"])


def _data(analyser: Analyser, judged: list[Line]) -> Values:
    worst = {names.key(line.compound): line.row["state"] for line in sorted(judged, key=_severity)}
    compounds = [{"name": name, "state": worst[name]} for name in sorted(worst)]
    data: Values = {"judged": len(judged), "compounds": compounds}
    if signals := [line for line in judged if line.row["state"] != OK]:
        data["signals"] = [
            {"level": line.place, "en": fixed(line.row["en"], 2, EN_LIMITS), "state": line.row["state"]}
            for line in signals
        ]
    # The size of the error matters for ambient data, so it is that of the analyser's own pollutant.
    own = [line for line in judged if names.key(line.compound) == names.key(analyser.method.pollutant)]
    if len({line.compound for line in judged}) == 1:
        own = judged
    sized = [line.row for line in own if abs(line.row["bias_percent"] or 0) < 1e6]
    if sized and (bias := max(sized, key=lambda row: abs(row["en"]))["bias_percent"]):
        data["bias_percent"] = round(bias, 2)
    return data
