"""A synthetic network, loaded through the real services."""

import os
from multiprocessing import get_context

from django.db import connections, transaction

from airqa_web.demo import (
    approvals,
    audit,
    budgets,
    comparison,
    gases,
    history,
    measurements,
    methods,
    register,
    reports,
    samplers,
    stack,
)
from airqa_web.demo.world import World
from apps.core import jobs
from apps.core.models import Network
from apps.metrology.errors import InputError
from apps.reports.services import make as make_report
from apps.sites.models import Site

# Each takes the world so far and adds its part. Jobs are run between them.
PARTS = [
    register.load,
    gases.load,
    history.load,
    budgets.load,
    measurements.load,
    gases.load_reviews,
    reports.load,
    approvals.load,
    samplers.load,
    stack.load,
    methods.load,
    comparison.load,
    audit.load,
]


def is_loaded() -> bool:
    return Network.get().synthetic


def load() -> dict[str, str]:
    """All or nothing, but for the PDFs, which `issue_reports` makes. Returns the generated passwords by user name."""
    if Site.objects.exists():
        raise InputError("--demo", "This installation holds sites already. Set AIRQA_DATA_DIR to an empty folder.")
    world = World()
    with jobs.held(), transaction.atomic():
        for part in PARTS:
            part(world)
            jobs.run_pending(but=[make_report])
    return world.passwords


def issue_reports() -> None:
    """PDFs take most of the demo's time, so they are made on several cores at once."""
    connections.close_all()
    helpers = [get_context("fork").Process(target=jobs.run_pending) for _ in range(min(os.cpu_count() or 1, 4))]
    with jobs.held():
        for helper in helpers:
            helper.start()
    for helper in helpers:
        helper.join()
