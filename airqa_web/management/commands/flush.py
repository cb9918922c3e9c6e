from typing import Any

from django.conf import settings
from django.core.management.commands import flush

from apps.core.trail import guards
from apps.metrology.errors import InputError


class Command(flush.Command):
    help = "Refused: records are evidence. To start again, use an empty data folder or database."

    def handle(self, **options: Any) -> None:
        # The test runner empties its database with this command.
        if not getattr(settings, "ALLOW_FLUSH", False):
            raise InputError("", self.help)
        guards.remove(options["database"])
        super().handle(**options)
