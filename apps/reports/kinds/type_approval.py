"""The type-approval report: 11.1 of EN 14626 and of EN 14662-3."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from django.db.models import Q
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from apps.analysers.models import AnalyserModel
from apps.certificates.approvals import details
from apps.certificates.approvals.assessment import Assessment
from apps.certificates.approvals.models import CANNOT_BE_ASSESSED, Campaign, DesignChange, TypeTest
from apps.core.display import BAD, INFO, WARN, Badge, quantity
from apps.core.tables import Column
from apps.metrology.type_approval import conditions
from apps.metrology.type_approval.evaluate import FAILED, MISSING
from apps.metrology.type_approval.spec import Procedure
from apps.metrology.uncertainty.budget import LABELS
from apps.reports import figures
from apps.reports.inputs import register
from apps.reports.inputs.history import Change, Input
from apps.reports.kinds.base import Content, Kind
from apps.reports.models import Report

# What 11.1 always asks for, and only a person can write.
_NEEDED = ("laboratory", "manufacturer_address", "application", "principle", "set_up", "specifications", "field_site")


def _conclusion(assessment: Assessment) -> tuple[Badge, str]:
    campaign = assessment.campaign
    if assessment.verdict == FAILED:
        return Badge(BAD, _("Requirements not met")), _(
            "Approval is not proposed: at least one requirement is not met."
        )
    if campaign.state == Campaign.State.SUSPENDED:
        return campaign.badge, _("The approval is suspended, and no proposal is made until it has been reviewed.")
    if assessment.showing_nothing:
        return Badge(WARN, CANNOT_BE_ASSESSED.label), _("Approval is not proposed: at least one test shows nothing.")
    if assessment.verdict == MISSING:
        return Badge(WARN, _("Incomplete")), _("Approval is not proposed: the tests are not complete.")
    if campaign.state != Campaign.State.APPROVED:
        return Badge(INFO, _("Awaiting approval")), _(
            "Every analyser meets requirements a) to d). The decision is open."
        )
    text = _("Every analyser meets requirements a) to d). The model is proposed for certification for %s.")
    return campaign.badge, text % campaign.get_measurement_display().lower()


def _general(report: Report, campaign: Campaign, proposal: str) -> details.Facts:
    model, method = campaign.model, campaign.method
    return [
        (_("1) Certification proposal"), proposal),
        (_("2) Designation"), str(model)),
        (_("3) Measured component"), method.pollutant),
        (_("4) Manufacturer"), f"{model.manufacturer}\n{campaign.manufacturer_address or _('Address not recorded')}"),
        (_("5) Field of application"), campaign.application),
        (_("6) Measuring range"), _("0 to %s") % quantity(campaign.range_max, method.unit)),
        (_("7) Restrictions"), campaign.restrictions or _("None stated.")),
        (_("8) Notes"), campaign.notes or _("None.")),
        (_("9) Test laboratory"), campaign.laboratory),
        (
            _("10) Report number and date"),
            f"{report.number}, {(report.issued_at or report.requested_at).astimezone(report.zone):%Y-%m-%d}",
        ),
    ]


def _usual(results: list[TypeTest]) -> details.Facts:
    """The conditions that most tests of a stage share. They are printed once, in the programme."""
    counts = Counter(fact for one in results for fact in details.setup_facts(one)[1:])
    labels = Counter(label for label, _text in counts.elements())
    # A condition that any test lacks, or did not record, cannot be stated for all.
    everywhere = [label for label in labels if all(_applies(one, label) for one in results)]
    return [fact for fact, count in counts.items() if fact[0] in everywhere and 2 * count > labels[fact[0]] > 1]


def _applies(result: TypeTest, label: str) -> bool:
    fields = conditions.fields(result.campaign.programme, result.procedure)
    return all(field.name in result.conditions for field in fields if _(field.label) == label)


def _equipment(results: list[TypeTest], usual: details.Facts) -> list[tuple[str, str]]:
    """One line if the analysers were tested alike, or else one each."""
    own = ([fact for fact in details.setup_facts(one) if fact not in usual] for one in results)
    texts = ["; ".join([equipment, *(f"{label}: {text}" for label, text in rest)]) for (_name, equipment), *rest in own]
    if len(set(texts)) == 1:
        return [("", texts[0])]
    return [(one.analysers, text) for one, text in zip(results, texts, strict=True)]


def _uncertainty(assessment: Assessment, procedure: Procedure, results: list[TypeTest]) -> list[str]:
    lines, unit = [], assessment.unit
    if gases := [one.conditions["gas_percent"] for one in results if "gas_percent" in one.conditions]:
        lines.append(_("The test gas is uncertain by %s (k = 2).") % quantity(max(gases), "%"))
    if errors := [row["error"] for one in results for row in one.evaluation["means"]]:
        lines.append(_("The largest standard error of a mean is %s.") % quantity(max(errors), unit, 2))
    for key in procedure.components:
        parts = [(name, one.component(key, "d" if procedure.in_field else "b")) for name, one in assessment.pairs]
        if shares := [
            f"{quantity(part.uncertainty, unit, 2)} ({name}, {part.formula})" for name, part in parts if part
        ]:
            lines.append(
                _("In the budget, “%(row)s” is %(shares)s.") % {"row": _(LABELS[key]), "shares": "; ".join(shares)}
            )
    return lines if procedure.components else [*lines, _("This characteristic is no part of the Annex E budgets.")]


def _detailed(result: TypeTest) -> list[tuple[str, str]]:
    means = (f"{row['label']}: {row['mean']:.3f} ± {row['sd']:.3f}" for row in result.evaluation["means"])
    facts = [*details.raw_facts(result), *details.worked_facts(result)]
    if result.evaluation["means"]:
        facts.append((_("Means ± standard deviation (%s)") % result.campaign.method.unit, "; ".join(means)))
    return facts + [(_("File"), f"{file.name}, SHA-256 {file.sha256}") for file in result.source_files]


def _point(
    assessment: Assessment, procedure: Procedure, results: list[TypeTest], usual: details.Facts
) -> dict[str, Any]:
    drawn = details.plot(results) if results else None
    return {
        "procedure": procedure,
        "lines": [line for line in assessment.matrix if line.procedure is procedure],
        "equipment": _equipment(results, usual),
        "usual": usual,
        "uncertainty": _uncertainty(assessment, procedure, results),
        "results": [(one, "\n".join(f"{label}: {text}" for label, text in _detailed(one))) for one in results],
        "days": ", ".join(sorted({one.performed_on.isoformat() for one in results})),
        "plot": drawn and figures.type_test(drawn),
    }


def build(report: Report, campaign: Campaign) -> Content:
    assessment = Assessment(campaign)
    badge, proposal = _conclusion(assessment)
    by_test = {key: list(results) for key, results in groupby(assessment.counted, lambda one: one.test)}
    usual = {stage: _usual([r for r in assessment.counted if r.procedure.in_field == stage]) for stage in (False, True)}
    points = [
        _point(assessment, one, by_test.get(one.key, []), usual[one.in_field]) for one in assessment.terms.procedures
    ]
    decisions = list(campaign.decisions.select_related("by"))
    context = {
        "campaign": campaign,
        "assessment": assessment,
        "proposal": proposal,
        "failed": assessment.shortfalls(FAILED),
        "missing": assessment.shortfalls(MISSING),
        "unwritten": [getattr(Campaign, name).field.verbose_name for name in _NEEDED if not getattr(campaign, name)],
        "general": _general(report, campaign, proposal),
        "points": points,
        "decisions": decisions,
        "pdf": True,
    }
    contents: list[Any] = [
        ("general", _("General (11.1 a)")),
        ("task", _("Task (11.1 b)")),
        ("analyser", _("The analyser tested (11.1 c)")),
        ("programme", _("Test programme (11.1 d)")),
        ("results", _("Test results (11.1 e)")),
        *((one.key, f"{_(one.label)} ({one.clause})") for one in assessment.terms.procedures),
        ("budgets", _("Uncertainty budgets (Annex E)")),
    ]
    names = ("id", "test", "analysers", "performed_on", "data", "conditions", "verdict")
    tests = [{name: getattr(one, name) for name in names} for one in assessment.counted]
    data = {"campaign": campaign.code, "state": campaign.state, "assessment": assessment.as_data(), "tests": tests}
    rests_on = [campaign, campaign.model, *assessment.counted, *assessment.unremedied, *assessment.changes, *decisions]
    return Content(context, data, rests_on, conclusion=badge, contents=contents)


def changes(report: Report, campaign: Campaign) -> Iterator[Change]:
    yield from Input(_("Campaign"), Campaign.objects.filter(pk=campaign.pk), fields=None).changes(report)
    yield from Input(_("Decision"), campaign.decisions.all()).changes(report)
    yield from Input(_("Test result"), campaign.tests.all(), lambda result: result.is_current).changes(report)
    taken_out = Q(before__campaign=campaign.pk)
    yield from Input(_("Analyser under test"), campaign.specimens.all(), fields=None, deleted=taken_out).changes(report)
    design_changes = DesignChange.objects.filter(model=campaign.model_id)
    yield from Input(_("Design change"), design_changes, lambda change: not change.withdrawn).changes(report)
    model = AnalyserModel.objects.filter(pk=campaign.model_id)
    yield from Input(_("Model"), model, fields=(*register.MODEL_NAME, "certification_range")).changes(report)


KIND = Kind(
    key="type_approval",
    label=gettext_lazy("Type-approval report"),
    prefix="TYP",
    intro=gettext_lazy("It covers one type-approval campaign (11.1), and names any test that is failed or missing."),
    model=Campaign,
    subjects=lambda user: Campaign.objects.select_related("model"),
    place=lambda campaign: (None, None),
    build=build,
    changes=changes,
    columns=[
        Column(gettext_lazy("Model"), lambda one: one.model),
        Column(gettext_lazy("State"), lambda one: one.badge),
    ],
)
