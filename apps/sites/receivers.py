from typing import Any

from django.apps import AppConfig
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.db.models.signals import post_migrate
from django.dispatch import receiver

from apps.sites.objectives.shipped import seed


@receiver(post_migrate)
def ship_objectives(app_config: AppConfig, **kwargs: Any) -> None:
    """Not a data migration, because this also follows a flush."""
    if app_config.label == "sites":
        executor = MigrationExecutor(connection)
        if not executor.migration_plan(executor.loader.graph.leaf_nodes()):
            seed()
