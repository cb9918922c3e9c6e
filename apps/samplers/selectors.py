from django.db.models import QuerySet

from apps.metrology.inputs import Values
from apps.metrology.numbers import show
from apps.metrology.samplers.sources import DIGITS_OFFERED
from apps.samplers.models import Study
from apps.samplers.reworking import sources_of


def studies() -> QuerySet[Study]:
    """With all that an assessment reads. Studies belong to no site."""
    return Study.objects.select_related("lower", "upper").prefetch_related(
        "results", "lower__results", "upper__results"
    )


def usual_analysis(study: Study) -> Values:
    """The study's own blank and recovery, for a form to offer."""
    return {name: show(value, DIGITS_OFFERED) for name, value in sources_of(study.results.all()).usual.items()}
