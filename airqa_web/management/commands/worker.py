from argparse import ArgumentParser
from typing import Any

from django.conf import settings
from django.core.management.base import BaseCommand

from airqa_web.serving import processes
from apps.core.queues import HEAVY, QUICK
from apps.metrology.errors import InputError


class Command(BaseCommand):
    help = "Runs one more background worker. It needs REDIS_URL."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--queue", choices=[QUICK, HEAVY], help="both unless given")

    def handle(self, *, queue: str | None, **options: Any) -> None:
        if not settings.REDIS_URL:
            raise InputError("REDIS_URL", "Not set. Without Redis, `airqa serve` runs the only workers.")
        processes.worker([queue] if queue else [QUICK, HEAVY])
