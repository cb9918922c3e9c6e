from typing import Any

from django.db import IntegrityError
from django.http import HttpRequest, JsonResponse
from django.views.decorators.csrf import csrf_exempt
from rest_framework.response import Response
from rest_framework.views import exception_handler

from apps.core.access import public
from apps.core.errors import BeyondSiteLimit, Conflict
from apps.metrology.errors import InputError


def handle(error: Exception, context: dict[str, Any]) -> Response | None:
    """Services' errors take the shape of DRF's own: a list of messages for each field."""
    if isinstance(error, IntegrityError):
        error = Conflict("", "Another request stored the same thing at the same moment. Read it, or try again.")
    if isinstance(error, InputError):
        body = {field or "non_field_errors": [message] for field, message in error.errors.items()}
        return Response(
            body, 409 if isinstance(error, Conflict) else 403 if isinstance(error, BeyondSiteLimit) else 400
        )
    return exception_handler(error, context)


@public
@csrf_exempt
def unknown_route(request: HttpRequest) -> JsonResponse:
    return JsonResponse({"detail": "There is no such route. /api/v1/docs/ lists them."}, status=404)
