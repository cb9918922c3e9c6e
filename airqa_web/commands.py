"""Runs a management command, and turns what a user can put right into an InputError."""

import os
import textwrap
from collections.abc import Mapping
from difflib import get_close_matches
from importlib import import_module
from importlib.metadata import version

from django.conf import settings
from django.core.management import CommandError, get_commands, load_command_class
from django.core.management.base import SystemCheckError
from django.db import connections

from airqa_web import startup
from apps.metrology.errors import InputError
from apps.metrology.text import quoted


def run(name: str, arguments: list[str], standalone: Mapping[str, str]) -> None:
    if name in ("version", "--version"):
        print(version("airqa"))
        return
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "airqa_web.settings")
    startup.load_django()
    if name in ("help", "--help", "-h"):
        print(_overview(standalone))
    elif name in get_commands():
        with startup.database_errors():
            _execute(name, arguments)
        connections.close_all()
    else:
        guess = "".join(f" Did you mean {near}?" for near in get_close_matches(name, [*get_commands(), *standalone], 1))
        raise InputError("", f"There is no command {quoted(name)}.{guess} See `airqa help`.")


def _is_ours(name: str) -> bool:
    return get_commands()[name] in settings.AIRQA_APPS


def _execute(name: str, arguments: list[str]) -> None:
    command = load_command_class(get_commands()[name], name)
    try:
        options = vars(command.create_parser("airqa", name).parse_args(arguments))
    except CommandError as error:
        raise InputError("", f"{str(error).removeprefix('Error: ')}. See `airqa {name} --help`.") from None
    # A command that must see the database as it is sets `needs_tables = False`.
    if _is_ours(name) and getattr(command, "needs_tables", True):
        startup.migrate()
    if _is_ours(name):
        options["skip_checks"] = True  # They load every page, and find only faults of the program.
    try:
        command.execute(*options.pop("args", ()), **options)
    except CommandError as error:
        if not _is_ours(name) and not isinstance(error, SystemCheckError):
            raise InputError("", str(error)) from None
        # A finding, not bad input.
        command.stderr.write(str(error))
        raise SystemExit(error.returncode) from None


def _overview(standalone: Mapping[str, str]) -> str:
    ours = {name: import_module(module).HELP for name, module in standalone.items()}
    ours |= {name: load_command_class(app, name).help for name, app in get_commands().items() if _is_ours(name)}
    lines = [textwrap.fill(f"  {name:<16}{ours[name]}", 100, subsequent_indent=" " * 18) for name in sorted(ours)]
    others = textwrap.fill(
        f"Django's commands work too: {', '.join(sorted(get_commands().keys() - ours.keys()))}.", 100
    )
    return "\n".join(["Usage: airqa COMMAND [--help]", "", *lines, "", others])
