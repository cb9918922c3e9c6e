"""The demo's issued reports."""

from airqa_web.demo.world import World
from apps.reports.kinds import KINDS
from apps.reports.services import request_report


def load(world: World) -> None:
    installation = world.analysers["CO-01"].installations.last()
    request_report(world.users["manager"], KINDS["suitability"], installation)
