from argparse import ArgumentParser
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from apps.core import health


class Command(BaseCommand):
    help = "Exits with 1 when a queue or the scheduler is late."
    needs_tables = False

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("part", choices=list(health.LATE_AFTER_S))

    def handle(self, *, part: str, **options: Any) -> str:
        if part in health.work().late():
            raise CommandError(f"{part}: more than {health.LATE_AFTER_S[part]} s behind")
        return f"{part}: ok"
