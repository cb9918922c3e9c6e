from typing import Any

from django.core.management.base import BaseCommand

from airqa_web import startup
from airqa_web.serving import preparation


class Command(BaseCommand):
    help = "The migration step of a production installation. The first time, it prints the first manager's password."
    needs_tables = False  # The settings are checked first.

    def handle(self, **options: Any) -> None:
        startup.require_shared_settings()
        preparation.prepare(with_demo=False)
