from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand

from airqa_web.backups.restore import restore
from apps.core.trail import chain


class Command(BaseCommand):
    help = "Restores a backup from SQLite or PostgreSQL into an empty installation of either, all or nothing."
    needs_tables = False  # It makes those of the backup.

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)

    def handle(self, *, file: Path, **options: Any) -> str:
        made_at = restore(file)["made_at"]
        return f"Restored the backup of {made_at}. The head of its trail is {chain.head() or 'empty'}"
