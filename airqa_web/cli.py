"""The `airqa` command."""

import os
import sys


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "airqa_web.settings")
    from django.core.management import execute_from_command_line

    execute_from_command_line(["airqa", *sys.argv[1:]])
