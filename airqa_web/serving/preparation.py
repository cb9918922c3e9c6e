"""What `airqa serve` does before it serves. It runs in children, so that the memory it needs is given back."""

import io
import logging
import sys
from contextlib import redirect_stderr, redirect_stdout
from importlib import import_module

from django.conf import settings
from django.db import connection

from airqa_web import demo, startup
from airqa_web.cli import one_line_errors
from apps.accounts.services import ensure_manager
from apps.core import jobs
from apps.schedule.tasks import tick

log = logging.getLogger(__name__)

NO_PDFS = (
    "airqa: PDFs cannot be made, because WeasyPrint's system libraries are missing. Install them and start again: "
    "`apt install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0 fonts-dejavu-core` (Debian, Ubuntu), "
    "`dnf install pango dejavu-sans-fonts` (Fedora) or `brew install pango` (macOS). Everything else works."
)


def check_pdf_libraries() -> None:
    try:
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            import_module("weasyprint")
    except OSError:
        print(NO_PDFS, file=sys.stderr)


def prepare(with_demo: bool) -> None:
    with one_line_errors(), startup.database_errors():
        startup.migrate()
        if with_demo and not demo.is_loaded():
            print("Loading the demo network…", flush=True)
            _show(demo.load())
            demo.issue_reports()
        elif first := ensure_manager():
            _show({first[0].username: first[1]})
        if _embedded():
            jobs.release_all()
        _catch_up()
        connection.close()


def _show(passwords: dict[str, str]) -> None:
    print("Passwords are shown only this once; `airqa changepassword NAME` makes a new one.")
    for name, password in passwords.items():
        print(f"  user: {name:<12} password: {password}", flush=True)


def _embedded() -> bool:
    """Then every worker is a child of the server that holds the data folder's lock."""
    return not settings.REDIS_URL and connection.settings_dict["NAME"] == settings.DATA_DIR / "airqa.sqlite3"


def _catch_up() -> None:
    for step in (jobs.sweep, tick):
        try:
            step()
        except Exception:  # Beat tries again, and the pages are needed to put it right.
            log.exception("The scheduler failed at start")
