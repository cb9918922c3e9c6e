from collections.abc import Sequence

from django.db.models import QuerySet

from apps.sites.models import Site
from apps.sites.objectives.models import Objective, ObjectiveChoice, ObjectiveSet


def all_sets() -> QuerySet[ObjectiveSet]:
    return ObjectiveSet.objects.prefetch_related("objectives__limits")


def objectives_of(pollutant: str) -> list[Objective]:
    """One from each set that knows the pollutant."""
    found = Objective.objects.filter(pollutant=pollutant).select_related("objective_set")
    return list(found.prefetch_related("limits").order_by("objective_set"))


def set_for(site: Site | None, year: int) -> ObjectiveSet:
    """The site's choice for that year, else the default."""
    choice = site and site.objective_choices.filter(from_year__lte=year).select_related("objective_set").last()
    return choice.objective_set if choice else ObjectiveSet.objects.get(is_default=True)


def objective_for(site: Site | None, pollutant: str, year: int) -> Objective | None:
    """What applies there and then. Its `limits_in(year)` are the limit values."""
    return set_for(site, year).objectives.filter(pollutant=pollutant).prefetch_related("limits").first()


def sets_for(wanted: Sequence[tuple[int, int]]) -> list[ObjectiveSet]:
    """`set_for` of many (site id, year) pairs, in two queries."""
    default = ObjectiveSet.objects.get(is_default=True)
    choices = ObjectiveChoice.objects.filter(site__in={site for site, _year in wanted})
    newest_first = list(choices.select_related("objective_set").reverse())
    return [
        next((one.objective_set for one in newest_first if one.site_id == site and one.from_year <= year), default)
        for site, year in wanted
    ]
