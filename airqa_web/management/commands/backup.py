from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand

from airqa_web.backups.backup import back_up


class Command(BaseCommand):
    help = "Writes every record and stored file to one file, as of one instant. The server may keep running."
    needs_tables = False  # A backup before an upgrade must not do the upgrade.

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path, help="an earlier backup of this name is replaced")

    def handle(self, *, file: Path, **options: Any) -> str:
        head = back_up(file)
        return f"Wrote {file} ({file.stat().st_size / 1e6:.1f} MB). The head of its trail is {head or 'empty'}"
