"""One JSON object a line, and a line for each request."""

import json
import logging
import re
import time
from collections.abc import Callable
from datetime import UTC, datetime

from django.http import HttpRequest, HttpResponse

log = logging.getLogger("airqa.request")

# A calendar's address is its password.
_CALENDAR_KEY = re.compile(r"(?<=/calendar/)[^/\s]+(?=\.ics)")


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "process": record.process,
            "message": _CALENDAR_KEY.sub("KEY", record.getMessage()),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            line["traceback"] = self.formatException(record.exc_info)
        return json.dumps(line)


def request_lines(get_response: Callable[[HttpRequest], HttpResponse]) -> Callable[[HttpRequest], HttpResponse]:
    def middleware(request: HttpRequest) -> HttpResponse:
        if not log.isEnabledFor(logging.INFO):
            return get_response(request)
        started = time.perf_counter()
        response = get_response(request)
        if request.path != "/healthz" or response.status_code != 200:
            path = _CALENDAR_KEY.sub("KEY", request.path)[:500]
            fields = {
                "method": request.method,
                "path": path,
                "status": response.status_code,
                "duration_ms": round(1000 * (time.perf_counter() - started), 1),
                "client": request.META.get("REMOTE_ADDR"),
                # After a server error, looking the user up may fail too.
                "user": request.user.get_username() if response.status_code < 500 and hasattr(request, "user") else "",
            }
            log.info("%s %r %s", request.method, path, response.status_code, extra={"fields": fields})
        return response

    return middleware
