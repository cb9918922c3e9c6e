from django.apps import AppConfig
from django.utils.module_loading import autodiscover_modules


class Config(AppConfig):
    name = "apps.core"

    def ready(self) -> None:
        # How a higher app plugs into a lower one without being imported by it.
        autodiscover_modules("receivers", "tasks", "navigation")
