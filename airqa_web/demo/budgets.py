"""The demo's objectives. Its budgets follow from its records, through the real jobs."""

from airqa_web.demo.world import World
from apps.sites.objectives.models import ObjectiveSet
from apps.sites.objectives.services import choose


def load(world: World) -> None:
    stricter = ObjectiveSet.objects.get(code="2024-2881")
    for code, year in (("CEN", world.now.year), ("RNG", world.now.year + 1)):
        choose(world.users["manager"], world.sites[code], year, stricter, "The network tries the new objectives here.")
