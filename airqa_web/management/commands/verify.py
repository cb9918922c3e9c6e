from argparse import ArgumentParser
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from apps.core.trail import chain
from apps.core.trail.verify import verify
from apps.metrology.errors import InputError


class Command(BaseCommand):
    help = "Checks the records against the audit trail. Exits with 1, and names them, when any does not agree."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--head", default="", help="a head kept outside, as an issued report prints it")

    def handle(self, *, head: str, **options: Any) -> str:
        if head and not chain.ANCHOR.match(head):
            raise InputError("--head", "Give the number, the colon and the 64 characters after it.")
        outcome = verify(head)
        for problem in outcome.problems:
            self.stdout.write(problem.text)
        if outcome.problems:
            raise CommandError("The records do not agree with the audit trail.")
        return f"{outcome.records} records agree with {outcome.events} events. The head is {outcome.head or 'empty'}"
