from django.db.models import QuerySet

from apps.metrology.inputs import Values
from apps.metrology.numbers import show
from apps.samplers.models import SamplerResult, Study


def studies() -> QuerySet[Study]:
    """With all that an assessment reads. Studies belong to no site."""
    return Study.objects.select_related("lower", "upper").prefetch_related(
        "results", "lower__results", "upper__results"
    )


def usual_analysis(study: Study) -> Values:
    """The study's own blank and recovery, for a form to offer."""
    current = {one.test: one for one in study.results.filter(state=SamplerResult.State.CURRENT)}
    usual = {}
    if blank := current.get("blank"):
        usual["blank"] = show(max(blank.evaluation["series"][0]["mean"], 0), 4)
    if (recovery := current.get("recovery")) and not recovery.evaluation["unfinished"]:
        found = recovery.evaluation["figures"][0]["value"]
        usual["recovery_percent"] = show(found, 4) if recovery.data["corrected"] else "100"
    return usual
