"""What the services of a type approval have their user confirm: likely slips, and changes to other records."""

from collections.abc import Iterable

from django.utils import timezone
from django.utils.translation import gettext as _

from apps.certificates.approvals import older
from apps.certificates.approvals.assessment import Assessment
from apps.certificates.approvals.models import Campaign, DesignChange, TypeTest
from apps.core.display import quantity
from apps.core.questions import ask
from apps.metrology.type_approval import doubts
from apps.metrology.type_approval.campaign import PORTS


def _ask_all(found: Iterable[doubts.Doubt]) -> None:
    for field, text in found:
        ask(field, text)


def about_terms(campaign: Campaign, stored: Campaign | None) -> None:
    """Ask about the terms that this save sets or changes."""
    if not stored or stored.calibration_gas_percent != campaign.calibration_gas_percent:
        _ask_all(doubts.about_calibration_gas(campaign.programme, campaign.calibration_gas_percent))
    drops_ports = stored and stored.separate_ports and not campaign.separate_ports
    if drops_ports and campaign.tests.filter(test=PORTS, state=TypeTest.State.CURRENT).exists():
        ask("separate_ports", _("Results for two ports are on file, and stop counting. Has the model only one port?"))


def about_result(result: TypeTest) -> None:
    """Ask about a result that has just been stored, held against the campaign's other records."""
    others = result.campaign.tests.filter(state=TypeTest.State.CURRENT).exclude(pk=result.pk)
    other_days = list(others.values_list("performed_on", flat=True))
    _ask_all(doubts.about_day("performed_on", result.performed_on, timezone.localdate(), other_days))
    _ask_all(doubts.about_hours(result.data))
    if result.procedure.uses_gas or result.procedure.paired:  # Two analysers may well have the same availability.
        for twin in (other for other in others.filter(test=result.test) if other.data == result.data):
            ask("analyser", _("These are exactly the readings of %s. Are they this analyser's own?") % twin.analysers)
    if result.supersedes:
        _about_correction(result, result.supersedes)


def _about_correction(result: TypeTest, earlier: TypeTest) -> None:
    if set(earlier.specimens) != set(result.specimens):
        text = _("The earlier result is of %(earlier)s, and this one replaces it with one of %(new)s. Is that meant?")
        ask("analyser", text % {"earlier": earlier.analysers, "new": result.analysers})
    if earlier.data != result.data:
        return
    for change in result.campaign.model.design_changes.all():
        if change.voids(earlier) and not change.voids(result):
            text = _("%s called for this test to be repeated, but the readings are the same. Were they taken after it?")
            ask("performed_on", text % change)


def about_change(change: DesignChange) -> None:
    """Ask about the date of a design change, since too early a date leaves every result standing."""
    _ask_all(doubts.about_day("changed_on", change.changed_on, timezone.localdate()))
    results = TypeTest.objects.filter(
        campaign__model=change.model_id, test__in=change.retests, state=TypeTest.State.CURRENT
    ).defer("data", "evaluation")
    if results and not any(change.voids(result) for result in results):
        text = _("Every result on file is from after %s, so no test has to be repeated. Is the date right?")
        ask("changed_on", text % change.changed_on)


def range_change(campaign: Campaign) -> str:
    """Say how approving the campaign changes its model's range."""
    unit = campaign.method.unit
    return _("The approval changes the top of the model's certification range from %(stated)s to %(tested)s.") % {
        "stated": quantity(campaign.model_range, unit),
        "tested": quantity(campaign.range_max, unit),
    }


def about_approval(assessment: Assessment) -> None:
    """Ask before an approval changes the model's range, or rests on a result that today's rules would not take."""
    campaign = assessment.campaign
    if assessment.range_conflict:
        text = range_change(campaign)
        if count := campaign.model.analysers.count():
            text += " " + _("That also holds for its analysers in the register (%d).") % count
        ask("", text)
    for result, objections in older.among(assessment.counted):
        text = _("The approval rests on a result that would show nothing by today's rules: %(result)s. %(why)s")
        ask("", text % {"result": result, "why": " ".join(objections)})
