from django.apps import AppConfig
from django.db.models.signals import post_migrate
from django.utils.module_loading import autodiscover_modules


class Config(AppConfig):
    name = "apps.core"

    def ready(self) -> None:
        from apps.core import (
            codes,  # noqa: F401  (it registers the lookup `known_as`)
            lookalikes,  # noqa: F401  (it connects its receiver)
        )
        from apps.core.trail import guards, verify  # noqa: F401  (`verify` registers its job)

        post_migrate.connect(guards.install, sender=self)
        # How a higher app plugs into a lower one without being imported by it.
        autodiscover_modules("receivers", "tasks", "navigation")
