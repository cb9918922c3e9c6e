from typing import Any

from django.core.management.base import BaseCommand

from apps.metrology.errors import InputError


class Command(BaseCommand):
    """Takes the place of Django's own, which would leave no audit event."""

    help = "AirQA has no superuser. Use `airqa token NAME --role manager`, then `airqa changepassword NAME`."
    needs_tables = False

    def handle(self, **options: Any) -> None:
        raise InputError("", self.help)
