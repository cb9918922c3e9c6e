"""Faults of the machine, not of the request or the program: the same work will succeed later."""

import errno
import sqlite3
import sys

from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string
from django.utils.translation import gettext as _
from django.views import defaults

RETRY_AFTER_S = 5
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def describe(error: BaseException | None) -> str | None:
    """What to tell the user, or None if the error is no outage."""
    full = _("The server's disk is full or cannot be written, so this was not stored. Tell its administrator.")
    busy = _("Other work got in the way, so this was not stored. Try again.")
    if isinstance(error, OSError):
        return full if error.errno in _NO_ROOM else None
    if not isinstance(error, OperationalError | InterfaceError):
        return None
    if isinstance(error.__cause__, sqlite3.Error):
        code = getattr(error.__cause__, "sqlite_errorcode", 0) & 0xFF
        return {sqlite3.SQLITE_FULL: full, sqlite3.SQLITE_IOERR: full, sqlite3.SQLITE_BUSY: busy}.get(code)
    # PostgreSQL's classes: 08 connection, 40 deadlock, 53 resources, 57 shutdown. A lost connection has no code.
    state = getattr(error.__cause__, "sqlstate", None) or "08"
    if state == "53100":
        return full
    if state.startswith("40"):
        return busy
    return _("The database cannot be reached. Try again in a moment.") if state[:2] in ("08", "53", "57") else None


def server_error(request: HttpRequest) -> HttpResponse:
    """Django calls this while it handles the exception, be it a view's or a middleware's. It needs no database."""
    cause = describe(sys.exception())
    if cause is None:
        return defaults.server_error(request)
    headers = {"Retry-After": str(RETRY_AFTER_S)}
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": cause}, status=503, headers=headers)
    return HttpResponse(render_to_string("503.html", {"cause": cause}), status=503, headers=headers)
