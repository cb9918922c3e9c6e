"""A routine result worked out with a study's figures, and held against what that study has validated."""

from collections.abc import Iterator, Mapping
from decimal import Decimal

from django.utils.translation import gettext as _

from apps.core.display import quantity
from apps.metrology import inputs
from apps.metrology.inputs import Values, is_blank
from apps.metrology.samplers import routine, scope
from apps.metrology.samplers.analysis import QUANTIFICATION
from apps.metrology.samplers.effects import EFFECTS
from apps.metrology.samplers.sources import DIGITS_OFFERED, Taken
from apps.metrology.type_approval.evaluate import FAILED, MISSING, PASSED
from apps.samplers.assessment import Assessment
from apps.samplers.models import SamplerResult
from apps.samplers.reworking import figure_names


def study_figures(assessment: Assessment) -> dict[str, Decimal]:
    """Return the calculator's inputs that the study knows."""
    study = assessment.study
    return {
        "uptake_rate": study.terms.uptake_rate,
        "molar_mass": Decimal(str(study.molar_mass)),
        **assessment.sources.usual,
    }


def _passed(assessment: Assessment, test: str) -> SamplerResult | None:
    result = assessment.current.get(test)
    return result if result and result.verdict == PASSED else None


def _tested(assessment: Assessment) -> dict[str, scope.Span]:
    """Only the tests of 8.3.3 show that the uptake rate holds. At level 2 those of both homologues stand for them."""
    if assessment.members:
        own_limit, members = assessment.study.terms.limit_value, assessment.members.values()
        return scope.shared_spans([(_tested(member), own_limit / member.study.terms.limit_value) for member in members])
    results = filter(None, (_passed(assessment, effect.key) for effect in EFFECTS))
    return scope.tested_spans(row["air"] for result in results for row in result.evaluation["series"])


def _scope(assessment: Assessment) -> scope.Scope:
    # A limit that fails 6.3.2.1 is still the limit.
    spiked, limit = assessment.current.get(QUANTIFICATION.key), None
    if spiked and spiked.verdict != MISSING:
        limit = Decimal(str(spiked.evaluation["findings"][0]["value"]))
    warm = _passed(assessment, "temperature")
    factor = warm.data.get("correction") if warm else None
    return scope.Scope(_tested(assessment), limit, Decimal(str(factor)) if factor else None)


def _about_study(assessment: Assessment) -> Iterator[str]:
    names = {"study": assessment.study.code}
    if assessment.verdict == FAILED:
        text = _("Study %(study)s does not meet the requirements of EN 838, so this result is not validated. Failed: ")
        yield text % names + "; ".join(assessment.failed) + "."
    elif assessment.verdict == MISSING:
        text = _("Study %(study)s cannot be assessed yet, so this result is not validated. It lacks: ")
        yield text % names + "; ".join(assessment.missing) + "."
    if assessment.outdated:
        yield _("Study %(study)s rests on outdated figures. Its page says which.") % names


def calculate(assessment: Assessment, raw: object) -> Values:
    """Answer as `routine.calculate` does. The study supplies what `raw` leaves out, and adds its own warnings."""
    figures, validated = study_figures(assessment), _scope(assessment)
    if isinstance(raw, Mapping):
        raw = figures | {name: value for name, value in raw.items() if not is_blank(value)}
    answer, given = routine.calculate(raw, validated), inputs.read(routine.FIELDS, raw)
    warnings = [*_about_study(assessment), *answer["warnings"]]
    if validated.quantification_limit is None and routine.QUANTIFICATION_LIMIT.name not in given:
        warnings.append(_("The study has no quantification limit, so the mass was not held against one."))
    # A routine sample has its own blank. The other figures are the study's.
    of_study = (field for field in routine.FIELDS if field.name in figures and field is not routine.BLANK)
    for figure in (Taken(field, given[field.name], figures[field.name]) for field in of_study):
        if figure.differs:
            warnings.append(_("%(label)s: %(entered)s was used, but the study has %(value)s.") % figure_names(figure))
    most_blank = assessment.study.terms.least_uptake / 10
    if given["blank"] >= most_blank:
        text = _("The blank is too high: 6.3.2.3 allows less than %s.")
        warnings.append(text % quantity(most_blank, "ng", DIGITS_OFFERED))
    return answer | {"warnings": warnings, "study": assessment.study.code, "study_verdict": assessment.verdict}
