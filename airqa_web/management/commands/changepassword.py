from argparse import ArgumentParser
from typing import Any

from django.core.management.base import BaseCommand

from apps.accounts import services
from apps.accounts.models import User
from apps.core.access import PEOPLE
from apps.metrology.errors import InputError


class Command(BaseCommand):
    """Takes the place of Django's own, which would leave no audit event."""

    help = "Gives a user a new generated password, lifts any lock-out, and prints the password."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name")

    def handle(self, *, name: str, **options: Any) -> str:
        user = User.objects.filter(username=name, role__in=PEOPLE).first()
        if user is None:
            raise InputError("name", f"No person has the user name {name}.")
        return services.set_password(None, user)
