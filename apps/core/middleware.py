from collections.abc import Callable
from contextlib import ExitStack, suppress
from urllib.parse import unquote

from django.conf import settings
from django.http import HttpRequest, HttpResponse, JsonResponse

from apps.core.rest.parsers import MAX_BODY_BYTES


def refuse_unusable_requests(
    get_response: Callable[[HttpRequest], HttpResponse],
) -> Callable[[HttpRequest], HttpResponse]:
    """Refuses, before any work, what no view could use."""

    def middleware(request: HttpRequest) -> HttpResponse:
        length = request.META.get("CONTENT_LENGTH") or ""
        if length.isdecimal() and int(length) > settings.MAX_REQUEST_BYTES:
            limit = settings.MAX_REQUEST_BYTES // 2**20
            return JsonResponse({"detail": f"A request may be at most {limit} MB."}, status=413)
        # PostgreSQL cannot even search for a NUL.
        if "\0" in request.path or "\0" in unquote(request.META.get("QUERY_STRING", "")):
            return JsonResponse({"detail": "The address holds a NUL character."}, status=400)
        with ExitStack() as request.cleanups:  # type: ignore[attr-defined]
            response = get_response(request)
        if response.status_code in (413, 503):
            _read_on(request, settings.MAX_REQUEST_BYTES)
        elif response.status_code >= 400:
            _read_on(request, MAX_BODY_BYTES)
        return response

    return middleware


def _read_on(request: HttpRequest, at_most: int) -> None:
    """A client that is cut off while it sends sees a broken connection, or the proxy's 502, instead of the reason."""
    with suppress(OSError):
        while at_most > 0 and (chunk := request.read(2**16)):
            at_most -= len(chunk)
