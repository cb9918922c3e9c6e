"""The base of every REST resource."""

from collections.abc import Collection
from typing import Any, TypeVar

from django.db.models import Model, QuerySet
from django.utils.translation import gettext
from rest_framework import viewsets
from rest_framework.exceptions import ValidationError
from rest_framework.permissions import SAFE_METHODS
from rest_framework.response import Response
from rest_framework.routers import SimpleRouter
from rest_framework.views import APIView

from apps.core import questions
from apps.core.access import EVERYONE, MANAGERS
from apps.core.rest.fields import warn_of_marks_in_integers
from apps.metrology import inputs
from apps.metrology.errors import InputError
from apps.metrology.handed_in import HandedIn, add_warnings

M = TypeVar("M", bound=Model)
MAX_ERRORS = 100


class Route(APIView):
    """One address that is no list of rows."""

    read_roles: Collection[str] = EVERYONE
    write_roles: Collection[str] = MANAGERS
    # Only for a route that counts a list before it checks the items: a serializer words an error for each.
    large_bodies = False
    metadata_class = None

    def dispatch(self, request: Any, *args: Any, **kwargs: Any) -> Any:
        if request.method in SAFE_METHODS:
            return super().dispatch(request, *args, **kwargs)
        handed_in = HandedIn(gettext)
        with questions.listening() as asked, inputs.watching(handed_in.note):
            response = super().dispatch(request, *args, **kwargs)
            if response.status_code >= 300:
                return response
            # A route that takes a file has a body which cannot be parsed, and notes nothing.
            for path, text in handed_in.questions(self.request.data) if handed_in else ():
                questions.ask(path, text)
        if asked:
            add_warnings(getattr(response, "data", None), asked)
        return response

    @property
    def user(self) -> Any:
        return self.request.user

    def query(self, serializer_class: Any) -> dict[str, Any]:
        """The query string, validated."""
        serializer = serializer_class(data=self.request.query_params)
        serializer.is_valid(raise_exception=True)
        return serializer.validated_data


class Resource(viewsets.GenericViewSet[Any], Route):
    """An action may set its own roles: `@action(write_roles=STAFF)`."""

    ordering: tuple[str, ...] = ("pk",)
    lookup_value_regex = "[^/]+"
    # The path from a row to its site, by which a user's site limit applies; None for rows of no site.
    site_path: str | None = None
    http_method_names = ["get", "post", "patch", "head", "options"]

    def get_queryset(self) -> QuerySet[Any]:
        rows = super().get_queryset()
        return self.visible(rows) if getattr(self.user, "site_limited", False) else rows

    def visible(self, rows: QuerySet[Any]) -> QuerySet[Any]:
        """The rows that a user with a site limit may see."""
        return self.user.limit(rows, self.site_path) if self.site_path else rows

    def valid(self, serializer_class: Any = None, instance: Any = None) -> dict[str, Any]:
        """The request's body, validated."""
        serializer = (serializer_class or self.get_serializer_class())(
            instance, data=self.request.data, partial=instance is not None, context=self.get_serializer_context()
        )
        serializer.is_valid(raise_exception=True)
        warn_of_marks_in_integers(serializer, self.request.data)
        return serializer.validated_data

    def valid_list(self, serializer_class: Any) -> list[dict[str, Any]]:
        """A body that is a list, validated. Errors are named like `[3].performed_at`."""
        serializer, items = serializer_class(context=self.get_serializer_context()), []
        errors: dict[str, Any] = {}
        for index, item in enumerate(self.request.data):
            try:
                items.append(serializer.run_validation(item))
                warn_of_marks_in_integers(serializer, item, f"[{index}].")
            except ValidationError as error:
                detail = error.detail if isinstance(error.detail, dict) else {"": error.detail}
                errors |= {f"[{index}].{name}".rstrip("."): messages for name, messages in detail.items()}
                if len(errors) >= MAX_ERRORS:
                    break
        if errors:
            raise ValidationError(errors)
        return items

    def answer(self, instance: Any, status: int = 200) -> Response:
        return Response(self.get_serializer(instance).data, status)


def routes(**resources: type[Resource]) -> list[Any]:
    """URL patterns for resources by prefix; an underscore in a prefix becomes a hyphen."""
    router = SimpleRouter()
    for name, resource in resources.items():
        prefix = name.replace("_", "-")
        router.register(prefix, resource, basename=prefix)
    return router.urls


def changed(instance: M, values: dict[str, Any], fixed: Collection[str] = ()) -> M:
    """`instance` with a PATCH's values set, not yet saved."""
    for name, value in values.items():
        if name in fixed and value != getattr(instance, name):
            raise InputError(name, "This cannot be changed.")
        setattr(instance, name, value)
    return instance
