import gc

from django.apps import AppConfig


class Config(AppConfig):
    name = "airqa_web"

    def ready(self) -> None:
        # Tasks bind to whichever Celery app exists when they are first sent.
        from airqa_web import celery  # noqa: F401

        # A request or a PDF makes many thousands of objects, and by default Python collects after every 700.
        gc.set_threshold(10_000)
