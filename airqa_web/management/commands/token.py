from argparse import ArgumentParser
from typing import Any

from django.core.exceptions import ValidationError
from django.core.management.base import BaseCommand
from django.db import transaction

from apps.accounts import services
from apps.accounts.models import User
from apps.core.access import Role
from apps.core.codes import present_code
from apps.metrology.errors import InputError
from apps.sites.models import Site


class Command(BaseCommand):
    help = "Makes the user if needed, and prints a new API token on the last line."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name")
        parser.add_argument("--role", choices=Role.values, required=True)
        parser.add_argument("--site", action="append", default=[], metavar="CODE", help="limit to it; repeatable")

    @transaction.atomic
    def handle(self, *, name: str, role: str, site: list[str], **options: Any) -> str:
        user = User.objects.filter(username=name).first() or User(username=name, role=role)
        try:
            user.clean_fields(exclude=["password"])
        except ValidationError as error:
            raise InputError("name", " ".join(error.messages)) from None
        if user.role != role or not user.is_active:
            raise InputError(
                "--role", f"{name} exists as {'an active' if user.is_active else 'a disabled'} {user.role}."
            )
        if user.has_expired:
            raise InputError("name", f"The access of {name} ended on {user.access_until}.")
        site = [present_code("sites.site", code) for code in site]
        sites = list(Site.objects.filter(code__in=site))
        if unknown := set(site) - {found.code for found in sites}:
            raise InputError("--site", f"No site has the code {', '.join(sorted(unknown))}.")
        if sites or user.pk is None:
            services.save_user(None, user, sites)
        return services.issue_token(None, user, "command line")
