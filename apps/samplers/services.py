"""Every write of a sampler study. Each locks the study's row."""

from dataclasses import dataclass
from datetime import date, timedelta

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.core import audit, removal
from apps.core.errors import Conflict
from apps.core.questions import ask
from apps.core.times import EARLIEST
from apps.metrology.errors import InputError
from apps.metrology.samplers.sources import SOURCE_TESTS, Sources
from apps.metrology.samplers.study import Evaluated, evaluate, procedure
from apps.metrology.samplers.velocity import ORIENTATIONS
from apps.metrology.type_approval.evaluate import FAILED, PASSED
from apps.samplers import doubts, reworking
from apps.samplers.assessment import Assessment, member_fault
from apps.samplers.models import OMITTED, SamplerResult, Study

# Stored evaluations rest on these.
JUDGED_BY = ("sampler", "type", "impregnated", "analyte", "limit_value", "uptake_rate")


@dataclass
class Entry:
    test: str
    performed_on: date
    data: object = None
    omitted: bool = False
    note: str = ""
    supersedes: SamplerResult | None = None
    reason: str = ""


def _locked(pk: int) -> Study:
    return Study.objects.select_for_update(no_key=True).get(pk=pk)


def has_results(study: Study) -> bool:
    return study.results.filter(state=SamplerResult.State.CURRENT).exists()


@transaction.atomic
def save_study(actor: User | None, study: Study, reason: str = "") -> Study:
    if study.pk:
        stored = _locked(study.pk)
        if stored.level != study.level:
            raise InputError("level", _("This cannot be changed."))
        for name in JUDGED_BY if has_results(stored) else ():
            if getattr(stored, name) != getattr(study, name):
                raise Conflict(name, _("Results were judged by this. Withdraw them first, or start a new study."))
    if study.has_wider_limits and not study.limits_reason.strip():
        raise InputError("limits_reason", _("Say why the limit is wider than that of EN 482."))
    _check_members(study)
    doubts.ask_about_study(study)
    return audit.save(actor, study, reason)


def delete_study(actor: User | None, study: Study, reason: str) -> None:
    """Delete a study that has no results and no report, and on which no other study rests."""
    removal.remove(actor, study, reason)


def _check_members(study: Study) -> None:
    for name in ("lower", "upper"):
        if study.level == Study.Level.TESTED:
            if getattr(study, name):
                raise InputError(name, _("Only a level 2 study rests on others."))
        elif fault := member_fault(study, name):
            raise InputError(name, fault)
    if study.level == Study.Level.ANALOGUE:
        if study.lower == study.upper:
            raise InputError("upper", _("Choose two different studies."))
        if not study.homology.strip():
            raise InputError("homology", _("Say why the three substances are homologues."))


def _retire(actor: User | None, result: SamplerResult, state: str, reason: str) -> SamplerResult:
    if not reason.strip():
        raise InputError("reason", _("Say why the earlier result no longer counts."))
    result = SamplerResult.objects.get(pk=result.pk)
    if not result.is_current:
        raise Conflict("", _("That result has been superseded or withdrawn already."))
    return audit.change(actor, f"samplerresult.{state}", result, reason, state=state, reason=reason)


def _omission(actor: User | None, study: Study, entry: Entry) -> Evaluated:
    if actor and not actor.is_manager:
        raise PermissionDenied
    if not procedure(study.terms, entry.test).omissible:
        raise InputError("omitted", _("This test cannot be omitted."))
    if entry.data:
        raise InputError("data", _("An omitted test has no data."))
    if not entry.note.strip():
        raise InputError("note", _("Give the technical justification for omitting the test."))
    return Evaluated({}, OMITTED, {})


def _evaluated(study: Study, entry: Entry, sources: Sources) -> Evaluated:
    test = procedure(study.terms, entry.test)
    worked = evaluate(study.terms, test, entry.data, sources)
    # A failure is never turned away; a pass under other conditions has to be defended.
    needs_note = worked.verdict == PASSED and worked.evaluation["deviations"] and not entry.note.strip()
    # A deviation that only the study's own blank or recovery brings about is not this entry's to defend.
    if needs_note and (deviations := evaluate(study.terms, test, entry.data).evaluation["deviations"]):
        raise InputError("note", _("%s Correct this, or say here why it is acceptable.") % " ".join(deviations))
    return worked


def _check_replaces(earlier: SamplerResult, worked: Evaluated) -> None:
    """Refuse to let a failure be set aside by something that does not test the same thing."""
    if earlier.verdict != FAILED or worked.verdict == FAILED:
        return
    if worked.verdict == OMITTED:
        raise InputError("omitted", _("This test has failed, so it cannot be omitted. Correct or repeat it."))
    for place in earlier.failures_not_in(worked.evaluation):
        if place in ORIENTATIONS:
            text = _("The earlier result failed in the %s orientation. Repeat that, or have a manager withdraw it.")
            raise InputError("data", text % place)


def _store_again(actor: User | None, result: SamplerResult, again: SamplerResult, reason: str) -> None:
    replaced = dict(result.evaluation)
    earlier = replaced.pop("earlier", [])
    replaced |= {"verdict": result.verdict, "until": timezone.now().isoformat(), "reason": reason}
    evaluation = again.evaluation | {"earlier": [*earlier, replaced]}
    audit.change(actor, "samplerresult.reworked", result, reason, verdict=again.verdict, evaluation=evaluation)


def _follow_source(actor: User | None, study: Study, source: SamplerResult, before: Assessment) -> None:
    """Work out again each result that takes a figure from `source`, which has just been stored or withdrawn."""
    if source.test not in SOURCE_TESTS:
        return
    results = list(study.results.all())
    sources, changed = reworking.sources_of(results), []
    cause = _("%s was recorded.") if source.is_current else _("%s was withdrawn.")
    for result in (result for result in results if result.is_current and result.verdict != OMITTED):
        # An older result keeps its verdict for as long as its figures are the study's.
        if result.is_older and not reworking.stale_copies(result, sources):
            continue
        again = reworking.reworked(study, result, sources)
        if any(result.evaluation.get(part) != again.evaluation[part] for part in ("taken", "shortfalls")):
            _store_again(actor, result, again, cause % source.label)
            changed.append(result)
    if changed:
        names = {
            "tests": "; ".join(result.label for result in changed),
            "before": before.standing,
            "after": Assessment(study, results).standing,
        }
        ask("", _("These tests rest on this one, and are worked out again: %(tests)s.") % names)
        if names["before"] != names["after"]:
            ask("", _("The study goes from %(before)s to %(after)s.") % names)


@transaction.atomic
def record_result(actor: User | None, study: Study, entry: Entry) -> SamplerResult:
    study = _locked(study.pk)
    # A day's grace, for a laboratory east of the server.
    if not EARLIEST.date() <= entry.performed_on <= timezone.localdate() + timedelta(days=1):
        raise InputError("performed_on", _("Give a date from 1980 up to today."))
    before = Assessment(study)
    worked = _omission(actor, study, entry) if entry.omitted else _evaluated(study, entry, before.sources)
    if earlier := entry.supersedes:
        if (earlier.study_id, earlier.test) != (study.pk, entry.test):
            raise InputError("supersedes", _("That result is of another study or test."))
        _check_replaces(_retire(actor, earlier, SamplerResult.State.SUPERSEDED, entry.reason), worked)
    elif other := study.results.filter(test=entry.test, state=SamplerResult.State.CURRENT).first():
        raise Conflict("test", _("Result %d is on file for this test. Correct or repeat that one.") % other.pk)
    result = SamplerResult.objects.create(
        study=study,
        test=entry.test,
        performed_on=entry.performed_on,
        recorded_by=actor,
        note=entry.note,
        supersedes=earlier,
        **vars(worked),
    )
    audit.record(actor, "samplerresult.recorded", result, reason=entry.reason)
    doubts.ask_about_result(study, result, before.sources)
    _follow_source(actor, study, result, before)
    return result


@transaction.atomic
def withdraw_result(actor: User | None, result: SamplerResult, reason: str) -> SamplerResult:
    study = _locked(result.study_id)
    before = Assessment(study)
    withdrawn = _retire(actor, result, SamplerResult.State.WITHDRAWN, reason)
    _follow_source(actor, study, withdrawn, before)
    return withdrawn


@transaction.atomic
def apply_todays_rules(actor: User | None, study: Study, reason: str) -> None:
    """Judge again each current result of the study that an earlier release judged."""
    if actor and not actor.is_manager:
        raise PermissionDenied
    if not reason.strip():
        raise InputError("reason", _("Say why today's rules are applied."))
    stored = Assessment(_locked(study.pk))
    for result in stored.current.values():
        if result.is_older:
            _store_again(actor, result, reworking.reworked(stored.study, result, stored.sources), reason)
