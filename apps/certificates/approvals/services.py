"""Every write of a type approval. Each locks the model's row, since a design change touches all its campaigns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import IO

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import AnalyserModel
from apps.analysers.services import save_model
from apps.certificates.approvals import older, questions
from apps.certificates.approvals.assessment import Assessment
from apps.certificates.approvals.models import Campaign, Decision, DesignChange, Specimen, TypeTest
from apps.certificates.approvals.signals import decided
from apps.core import audit, files
from apps.core.display import quantity
from apps.core.errors import Conflict
from apps.core.times import EARLIEST
from apps.metrology.errors import InputError
from apps.metrology.text import quoted
from apps.metrology.type_approval import PROGRAMMES
from apps.metrology.type_approval.campaign import MIN_ANALYSERS, worst
from apps.metrology.type_approval.evaluate import FAILED, PASSED, Evaluated, evaluate
from apps.metrology.type_approval.spec import Procedure, Programme

MAX_ANALYSERS = 6
_DECIDING = ("measurement", "calibration_gas_percent", "separate_ports")


@dataclass
class Entry:
    test: str
    analyser: str  # its serial number
    performed_on: date
    data: object
    conditions: object
    partner: str = ""
    supersedes: TypeTest | None = None
    reason: str = ""
    uploads: Sequence[tuple[str, IO[bytes]]] = ()
    understood: list[str] = field(default_factory=list)


def _lock(model_id: int) -> AnalyserModel:
    return AnalyserModel.objects.select_for_update(no_key=True).get(pk=model_id)


def lock_campaign(campaign: Campaign) -> Campaign:
    _lock(campaign.model_id)
    return Campaign.objects.select_related("model").get(pk=campaign.pk)


def _programme(model: AnalyserModel) -> Programme:
    if model.standard not in PROGRAMMES:
        raise InputError("model", _("Type approval covers CO and benzene analysers only."))
    return PROGRAMMES[model.standard]


def _check_day(name: str, day: date) -> None:
    # A day's grace, for a laboratory east of the server.
    if not EARLIEST.date() <= day <= timezone.localdate() + timedelta(days=1):
        raise InputError(name, _("Give a date from 1980 up to today."))


def suspend(actor: User | None, campaign: Campaign, reason: str) -> None:
    """An approval stands only on the evidence that the manager saw."""
    if campaign.state == Campaign.State.APPROVED:
        audit.change(actor, "campaign.suspended", campaign, reason, state=Campaign.State.SUSPENDED)
        audit.save(actor, Decision(campaign=campaign, state=campaign.state, by=actor, reason=reason))
        decided.send(Campaign, campaign=campaign, reason=reason)


@transaction.atomic
def save_campaign(
    actor: User | None, campaign: Campaign, serial_numbers: Sequence[str], follow_model_range: bool = False
) -> Campaign:
    """Start or edit a campaign. Analysers can be added here; `mistakes.correct_serial` takes one out.

    With `follow_model_range`, it takes over the range that its model has today, and its results are judged for that.
    """
    model = _lock(campaign.model_id)
    _programme(model)
    stored = Campaign.objects.filter(pk=campaign.pk).first()
    known = [one.serial_number for one in stored.specimens.all()] if stored else []
    check_serials(serial_numbers, known)
    if stored and stored.model_id != model.pk:
        raise InputError("model", _("This cannot be changed."))
    campaign.state = stored.state if stored else Campaign.State.OPEN
    campaign.model = model
    campaign.range_max = stored.range_max if stored and not follow_model_range else campaign.model_range
    questions.about_terms(campaign, stored)
    audit.save(actor, campaign)
    if stored and stored.range_max != campaign.range_max:
        reason = _("The campaign's range was changed to 0 to %s.") % quantity(campaign.range_max, model.method.unit)
        for result in campaign.tests.filter(state=TypeTest.State.CURRENT):
            _judge_again(actor, result, reason)
        suspend(actor, campaign, reason)
    for serial in (serial for serial in serial_numbers if serial not in known):
        audit.save(actor, Specimen(campaign=campaign, serial_number=serial))
        suspend(actor, campaign, _("Analyser %s was added.") % serial)
    if stored and any(getattr(stored, name) != getattr(campaign, name) for name in _DECIDING):
        suspend(actor, campaign, _("The terms of the campaign were changed."))
    return campaign


def check_serials(serials: Sequence[str], known: Sequence[str]) -> None:
    if len({serial.casefold() for serial in serials}) != len(serials):
        raise InputError("analysers", _("A serial number is listed twice."))
    if not MIN_ANALYSERS <= len(serials) <= MAX_ANALYSERS or not all(0 < len(serial) <= 100 for serial in serials):
        raise InputError("analysers", _("Give two to six serial numbers, of up to 100 characters each."))
    if dropped := [serial for serial in known if serial not in serials]:
        raise InputError(
            "analysers", _("%s cannot be taken out here. Use “Correct a serial number”.") % quoted(dropped[0])
        )


def _specimens(campaign: Campaign, procedure: Procedure, entry: Entry) -> list[Specimen]:
    known = {one.serial_number: one for one in campaign.specimens.all()}
    if entry.partner and not procedure.paired:
        raise InputError("partner", _("This test is of one analyser."))
    named = {"analyser": entry.analyser} | ({"partner": entry.partner} if procedure.paired else {})
    for name, serial in named.items():
        if serial not in known:
            raise InputError(name, _("Give one of %s.") % ", ".join(known))
    if entry.partner == entry.analyser:
        raise InputError("partner", _("Choose two different analysers."))
    return [known[serial] for serial in named.values()]


def _retire(actor: User | None, result: TypeTest, state: str, reason: str) -> TypeTest:
    if not reason.strip():
        raise InputError("reason", _("Say why the earlier result no longer counts."))
    result = TypeTest.objects.get(pk=result.pk)
    if not result.is_current:
        raise Conflict("", _("That result has been superseded or withdrawn already."))
    return audit.change(actor, f"typetest.{state}", result, reason, state=state, reason=reason)


def check_supersedes(campaign: Campaign, test: str, earlier: TypeTest | None) -> None:
    if earlier and (earlier.campaign_id, earlier.test) != (campaign.pk, test):
        raise InputError("supersedes", _("That result is of another campaign or test."))


def _evaluate(campaign: Campaign, procedure: Procedure, entry: Entry) -> Evaluated:
    unit = campaign.method.unit
    return evaluate(campaign.programme, procedure, campaign.exact_range, unit, entry.data, entry.conditions)


def _check_failure_stays(earlier: TypeTest, specimens: list[Specimen], worked: Evaluated) -> None:
    """Refuse to clear one analyser's failure with another's readings. The same readings may change their analyser."""
    if set(earlier.specimens) == set(specimens):
        return
    if failure := Assessment(earlier.campaign).failure_behind(earlier):
        text = _(
            "Result %(failure)d of %(analysers)s has failed and still stands, so only a result of %(analysers)s can "
            "replace this one. Record the other analyser's readings as a result of their own."
        )
        raise InputError("analyser", text % {"failure": failure.pk, "analysers": earlier.analysers})
    if earlier.verdict == FAILED and earlier.data != worked.data:
        text = _(
            "The failed result is of %s, and another analyser's readings cannot replace it. Record them as a result of "
            "their own. If only the serial number was wrong, correct that and leave the readings as they are."
        )
        raise InputError("analyser", text % earlier.analysers)


@transaction.atomic
def record_test(actor: User | None, campaign: Campaign, entry: Entry) -> TypeTest:
    procedure = campaign.programme.procedure(entry.test)
    _check_day("performed_on", entry.performed_on)
    worked, judged_for = _evaluate(campaign, procedure, entry), campaign.range_max
    campaign = lock_campaign(campaign)
    if campaign.range_max != judged_for:  # A manager changed the range while the result was being worked out.
        worked = _evaluate(campaign, procedure, entry)
    specimens = _specimens(campaign, procedure, entry)
    check_supersedes(campaign, entry.test, entry.supersedes)
    if earlier := entry.supersedes:
        _check_failure_stays(earlier, specimens, worked)
        _retire(actor, earlier, TypeTest.State.SUPERSEDED, entry.reason)
    for other in campaign.tests.filter(test=entry.test, state=TypeTest.State.CURRENT).defer("data", "evaluation"):
        if set(other.specimens) == set(specimens):
            raise Conflict("analyser", _("Result %d is on file for this test. Correct or repeat that one.") % other.pk)
    stored, understood = [files.store(name, content) for name, content in entry.uploads], entry.understood
    filed = procedure.series or worked.data
    if earlier and not stored and all(earlier.data.get(name) == worked.data.get(name) for name in filed):
        stored, understood = earlier.source_files, earlier.understood  # The readings still come from those files.
    result = TypeTest.objects.create(
        campaign=campaign,
        test=entry.test,
        performed_on=entry.performed_on,
        recorded_by=actor,
        supersedes=earlier,
        understood=understood,
        **dict(zip(("specimen", "partner"), specimens, strict=False)),
        **dict(zip(("file", "second_file"), stored, strict=False)),
        **vars(worked),
    )
    audit.record(actor, "typetest.recorded", result, reason=entry.reason)
    questions.about_result(result)
    suspend(actor, campaign, _("A result was recorded after the approval: %s.") % result)
    return result


def _judge_again(actor: User | None, result: TypeTest, reason: str) -> None:
    """Supersede a result by its own readings, evaluated by today's rules for its campaign's present range."""
    worked = older.evaluate_again(result)
    _retire(actor, result, TypeTest.State.SUPERSEDED, reason)
    # The time of receipt is kept, because it decides whether a design change of the same day voids the result.
    kept = ("campaign", "specimen", "partner", "test", "performed_on", "received_at", "recorded_by")
    copied = {name: getattr(result, name) for name in (*kept, "file", "second_file", "understood")}
    successor = TypeTest.objects.create(supersedes=result, **copied, **vars(worked))
    audit.record(actor, "typetest.judged_again", successor, reason=reason)


@transaction.atomic
def apply_todays_rules(actor: User | None, results: Sequence[TypeTest], reason: str) -> None:
    """Judge results of an earlier release again. An approval that rested on one of them is suspended."""
    for listed in sorted(results, key=lambda result: (result.campaign.model_id, result.pk)):
        campaign = lock_campaign(listed.campaign)
        result = campaign.tests.get(pk=listed.pk)
        if not result.is_current or not older.objections(result):
            continue  # It was corrected or judged again since it was listed.
        counted = result in Assessment(campaign).counted
        _judge_again(actor, result, (_("Judged again by today's rules. %s") % reason).strip())
        if counted:
            suspend(actor, campaign, _("By today's rules, this result shows nothing: %s.") % result)


@transaction.atomic
def withdraw_test(actor: User | None, result: TypeTest, reason: str) -> TypeTest:
    campaign = lock_campaign(result.campaign)
    result = _retire(actor, result, TypeTest.State.WITHDRAWN, reason)
    suspend(actor, campaign, _("A result was withdrawn: %s.") % result)
    return result


@transaction.atomic
def record_change(actor: User | None, change: DesignChange) -> DesignChange:
    """A type 2 change voids the earlier results of the tests that it names, or of all if it names none."""
    programme = _programme(_lock(change.model_id))
    _check_day("changed_on", change.changed_on)
    if unknown := [key for key in change.retests if key not in programme.procedures]:
        raise InputError("retests", _("There is no test %s.") % quoted(unknown[0]))
    if change.type == DesignChange.Type.SIGNIFICANT:
        change.retests = change.retests or list(programme.procedures)
    elif change.retests:
        raise InputError("retests", _("Only a type 2 change calls for tests to be repeated."))
    if change.type == DesignChange.Type.MINOR and not change.assessment.strip():
        raise InputError("assessment", _("Name the tests which show that the influence is not significant."))
    audit.save(actor, change)
    questions.about_change(change)
    for campaign in Campaign.objects.filter(model=change.model_id, state=Campaign.State.APPROVED):
        if Assessment(campaign).voided:
            suspend(actor, campaign, f"{change}: {change.description}")
    return change


@transaction.atomic
def withdraw_change(actor: User | None, change: DesignChange, reason: str) -> DesignChange:
    """For one recorded in error. An approval that it suspended has to be given again."""
    _lock(change.model_id)
    change.refresh_from_db()
    if change.withdrawn:
        raise Conflict("", _("This change has been withdrawn already."))
    return audit.change(actor, "designchange.withdrawn", change, reason, withdrawn=reason)


def _refusal(assessment: Assessment) -> str:
    shortfalls = "; ".join(assessment.shortfalls(assessment.verdict))
    if assessment.verdict == FAILED:
        return _("It cannot be approved. Failed: %s.") % shortfalls
    text = _("It is incomplete. Missing: %s.") % shortfalls
    if useless := assessment.showing_nothing:
        text += " " + _("These results show nothing, so correct or repeat them: %s.") % "; ".join(map(str, useless))
    return text


@transaction.atomic
def approve(actor: User | None, campaign: Campaign, reason: str = "") -> Campaign:
    """Approves the campaign and gives its figures to the model, from which site budgets take them."""
    campaign = lock_campaign(campaign)
    if campaign.state == Campaign.State.APPROVED:
        raise Conflict("", _("This campaign is approved already."))
    assessment = Assessment(campaign)
    if assessment.verdict != PASSED:
        raise Conflict("", _refusal(assessment))
    if assessment.deviations and not reason.strip():
        raise InputError("reason", _("Say why the deviations are acceptable."))
    questions.about_approval(assessment)
    model, figures = campaign.model, assessment.as_data()
    if assessment.range_conflict:
        reason = f"{reason} {questions.range_change(campaign)}".strip()
    model.characteristics, model.tested_ranges = worst(assessment.standings)
    model.certification_range = campaign.range_max
    save_model(actor, model, _("From type approval %s.") % campaign)
    figures |= {"characteristics": model.characteristics, "tested_ranges": model.tested_ranges}
    audit.change(actor, "campaign.approved", campaign, reason, state=Campaign.State.APPROVED)
    audit.save(actor, Decision(campaign=campaign, state=campaign.state, by=actor, reason=reason, figures=figures))
    decided.send(Campaign, campaign=campaign, reason=reason)
    return campaign
