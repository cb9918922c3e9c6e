from collections.abc import Sequence
from typing import Any

from django.apps import AppConfig
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.db.models.signals import post_migrate
from django.dispatch import receiver

from apps.analysers.models import Analyser
from apps.core.registry import SIDE_EFFECTS
from apps.measurements.ratifications import foresight
from apps.measurements.services.freshness import Period, marked_stale

SIDE_EFFECTS.append(foresight.LapsingDays)


@receiver(marked_stale)
def look_for_lapses(analyser: Analyser, periods: Sequence[Period], **kwargs: Any) -> None:
    foresight.note_stale(analyser, periods)


@receiver(post_migrate)
def upgrade_ratifications(app_config: AppConfig, **kwargs: Any) -> None:
    """This is no data migration, because it needs today's code and writes audit events."""
    if app_config.label == "measurements":
        executor = MigrationExecutor(connection)
        if not executor.migration_plan(executor.loader.graph.leaf_nodes()):
            from apps.measurements.ratifications.upgrade import add_fingerprints  # It loads NumPy.

            add_fingerprints()
