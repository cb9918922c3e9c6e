from typing import Any

from django.core.management.base import BaseCommand

from airqa_web.serving import processes


class Command(BaseCommand):
    help = "Runs the scheduler alone, for an installation that does not use `airqa serve`."

    def handle(self, **options: Any) -> None:
        processes.beat()
