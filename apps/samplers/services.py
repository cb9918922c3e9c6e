"""Every write of a sampler study. Each locks the study's row."""

from dataclasses import dataclass
from datetime import date, timedelta

from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.core import audit
from apps.core.errors import Conflict
from apps.core.times import EARLIEST
from apps.metrology.errors import InputError
from apps.metrology.samplers.study import Evaluated, evaluate, procedure
from apps.metrology.type_approval.evaluate import PASSED
from apps.samplers.assessment import member_fault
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
    return audit.save(actor, study, reason)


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


def _evaluated(study: Study, entry: Entry) -> Evaluated:
    worked = evaluate(study.terms, procedure(study.terms, entry.test), entry.data)
    # A failure is never turned away; a pass under other conditions has to be defended.
    if worked.verdict == PASSED and (deviations := worked.evaluation["deviations"]) and not entry.note.strip():
        raise InputError("note", _("%s Correct this, or say here why it is acceptable.") % " ".join(deviations))
    return worked


@transaction.atomic
def record_result(actor: User | None, study: Study, entry: Entry) -> SamplerResult:
    study = _locked(study.pk)
    # A day's grace, for a laboratory east of the server.
    if not EARLIEST.date() <= entry.performed_on <= timezone.localdate() + timedelta(days=1):
        raise InputError("performed_on", _("Give a date from 1980 up to today."))
    worked = _omission(actor, study, entry) if entry.omitted else _evaluated(study, entry)
    if earlier := entry.supersedes:
        if (earlier.study_id, earlier.test) != (study.pk, entry.test):
            raise InputError("supersedes", _("That result is of another study or test."))
        _retire(actor, earlier, SamplerResult.State.SUPERSEDED, entry.reason)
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
    return result


@transaction.atomic
def withdraw_result(actor: User | None, result: SamplerResult, reason: str) -> SamplerResult:
    _locked(result.study_id)
    return _retire(actor, result, SamplerResult.State.WITHDRAWN, reason)
