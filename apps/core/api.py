from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.request import Request
from rest_framework.response import Response

from apps.core.access import EVERYONE
from apps.core.rest.base import Route
from apps.metrology.calculators import CALCULATORS, calculate


class Calculation(Route):
    write_roles = EVERYONE
    large_bodies = True

    @extend_schema(
        parameters=[OpenApiParameter("name", str, OpenApiParameter.PATH, enum=list(CALCULATORS))],
        request=OpenApiTypes.ANY,
        responses=OpenApiTypes.ANY,
    )
    def post(self, request: Request, name: str) -> Response:
        """Runs a calculator on an object or a list of them, as `airqa calc` does. It stores nothing."""
        if name not in CALCULATORS:
            return Response({"detail": f"There is no such calculator. Use {', '.join(CALCULATORS)}."}, 404)
        return Response(calculate(name, request.data))
