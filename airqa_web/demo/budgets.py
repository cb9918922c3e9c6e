"""The demo's objectives and a change of site conditions. Its budgets follow from its records, through the real jobs."""

from airqa_web.demo.world import World
from apps.sites.objectives.models import ObjectiveSet
from apps.sites.objectives.services import choose
from apps.sites.services import record_conditions


def load(world: World) -> None:
    stricter = ObjectiveSet.objects.get(code="2024-2881")
    for code, year in (("CEN", world.now.year), ("RNG", world.now.year + 1)):
        choose(world.users["manager"], world.sites[code], year, stricter, "The network tries the new objectives here.")
    harbour = world.sites["HAR"]
    cooled = harbour.conditions | {"surrounding_temperature": {"min": 19, "max": 23, "at_calibration": 21}}
    record_conditions(world.users["manager"], harbour, cooled, world.ago(120).date(), "A new air conditioner.")
    harbour.refresh_from_db()
