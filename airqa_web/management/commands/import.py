import json
from argparse import ArgumentParser
from contextlib import closing
from pathlib import Path
from typing import Any

from django.core.management import BaseCommand
from django.db import transaction

from airqa_web import inspect_file
from apps.analysers.models import Analyser
from apps.core import files
from apps.measurements.imports import readings
from apps.measurements.services.freshness import ensure_fresh
from apps.metrology.errors import InputError
from apps.metrology.text import quoted


class Command(BaseCommand):
    help = "Stores the readings of a station file, and prints what it understood and stored."

    def add_arguments(self, parser: ArgumentParser) -> None:
        inspect_file.add_arguments(parser)
        parser.add_argument("--analyser", required=True, metavar="CODE", help="whose readings these are")
        parser.add_argument("--adjusted", action="store_true", help="already scaled, so no calibration is applied")

    def handle(self, *args: Any, **options: Any) -> None:
        analyser = Analyser.objects.select_related("site").filter(code__known_as=options["analyser"]).first()
        if analyser is None:
            raise InputError("analyser", f"There is no analyser {quoted(options['analyser'])}.")
        path = Path(options["file"])
        series = readings.read(path, analyser, options)
        with (
            path.open("rb") as content,
            files.staged(path.name, content) as file,
            closing(readings.intake_of(None, analyser, series, file, options["adjusted"])) as intake,
            transaction.atomic(),
        ):
            receipt = intake.store()
            # A file that brings nothing new is not kept again.
            if receipt.is_new:
                files.keep(file)
        ensure_fresh(analyser)
        self.stdout.write(json.dumps(readings.outcome(series, receipt), indent=2, ensure_ascii=False))
