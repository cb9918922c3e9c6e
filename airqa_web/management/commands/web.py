from argparse import ArgumentParser
from typing import Any

from django.core.management.base import BaseCommand

from airqa_web import startup
from airqa_web.serving import processes
from apps.metrology.errors import InputError


class Command(BaseCommand):
    help = "Runs one web server of a production installation. It needs PostgreSQL, Redis and AIRQA_SECRET_KEY."
    needs_tables = False  # The settings are checked first.

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--bind", default="127.0.0.1:8000", metavar="HOST:PORT", help="127.0.0.1:8000 unless given")
        parser.add_argument("--processes", type=int, default=2, metavar="N", help="of 4 threads each; 2 unless given")

    def handle(self, *, bind: str, **options: Any) -> None:
        host, _colon, port = bind.rpartition(":")
        if not (host and port.isdecimal() and 1 <= int(port) <= 65535):
            raise InputError("--bind", "Write it as 127.0.0.1:8000.")
        if not 1 <= options["processes"] <= 64:
            raise InputError("--processes", "Must be between 1 and 64.")
        startup.require_shared_settings()
        startup.migrate()
        processes.WebServer(bind, workers=options["processes"], graceful_timeout=25).run()
