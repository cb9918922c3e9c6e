"""The test report of a diffusive sampler: clause 9 of EN 838."""

from collections.abc import Iterator
from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from apps.core import audit
from apps.core.tables import Column
from apps.metrology.samplers import budget, checklists, sampling
from apps.reports import figures
from apps.reports.inputs.history import Change, Input
from apps.reports.kinds.base import Content, Kind
from apps.reports.models import Report
from apps.samplers import details
from apps.samplers.assessment import Assessment
from apps.samplers.models import SamplerResult, Study


def _part(sheet: details.Sheet) -> dict[str, Any]:
    facts = sheet.facts
    if sheet.result.procedure in checklists.CHECKLISTS:
        facts = [
            (answer, "; ".join(point for point, given in facts if given == answer)) for answer in (_("Yes"), _("No"))
        ]
    return {
        "result": sheet.result,
        "sheet": sheet,
        "facts": [fact for fact in facts if fact[1]],
        "plot": (drawn := sheet.plot) and figures.type_test(drawn),
    }


def build(report: Report, study: Study) -> Content:
    assessment = Assessment(study)
    lines = [(one, one.result and details.Sheet(one.result)) for one in assessment.lines]
    parts = {line.procedure.key: _part(sheet) for line, sheet in lines if sheet and sheet.result.data}
    parts.pop(budget.STATED.key, None)  # The budget prints these.
    context = {
        "study": study,
        "assessment": assessment,
        "lines": lines,
        "facts": details.study_facts(study),
        "atmosphere": parts.pop(sampling.ATMOSPHERE.key, None),
        "parts": parts.values(),
        "budget": details.budget_table(assessment),
        "pdf": True,
    }
    names = ("id", "test", "performed_on", "note", "data", "verdict", "evaluation")
    results = [{name: getattr(one, name) for name in names} for one in assessment.current.values()]
    data = {"study": audit.snapshot(study), "assessment": assessment.as_data(), "results": results}
    rests_on = [row for one in (assessment, *assessment.members.values()) for row in (one.study, *one.current.values())]
    contents: list[Any] = [
        ("sampler", _("Sampler and level of evaluation (9 c, i)")),
        ("atmosphere", _("Test atmosphere and independent method (9 b, d)")),
        ("criteria", _("Acceptance criteria (9 h)")),
        ("budget", _("Uncertainty (9 g)")),
        ("data", _("Validation data and statistics (9 e, f)")),
        ("remarks", _("Unusual features, deviations and omissions (9 j to l)")),
    ]
    return Content(context, data, rests_on, conclusion=assessment.conclusion, contents=contents)


def changes(report: Report, study: Study) -> Iterator[Change]:
    """A study at level 2 also rests on the studies of its two homologues."""
    studies = Study.objects.filter(pk__in=[study.pk, study.lower_id or 0, study.upper_id or 0])
    yield from Input(_("Study"), studies, fields=None).changes(report)
    results = SamplerResult.objects.filter(study__in=studies).select_related("study")
    yield from Input(_("Test result"), results, lambda result: result.is_current, ("verdict", "evaluation")).changes(
        report
    )


KIND = Kind(
    key="sampler",
    label=gettext_lazy("Sampler validation report"),
    prefix="SAM",
    intro=gettext_lazy("It covers one study by EN 838 (clause 9), and names any test that is failed or missing."),
    model=Study,
    subjects=lambda user: Study.objects.all(),
    place=lambda study: (None, None),
    build=build,
    changes=changes,
    columns=[Column(gettext_lazy("Sampler"), lambda one: one.sampler)],
)
