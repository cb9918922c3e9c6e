"""Roles, and the rule that every page says who may open it."""

from collections.abc import Callable, Collection
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

from django.core.exceptions import PermissionDenied
from django.db import models
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.utils.translation import gettext_lazy as _

P = ParamSpec("P")
View = TypeVar("View", bound=Callable[..., HttpResponseBase])


class Role(models.TextChoices):
    MANAGER = "manager", _("QA manager")
    TECHNICIAN = "technician", _("Technician")
    AUDITOR = "auditor", _("Auditor")
    STATION = "station", _("Station")


MANAGERS = frozenset({Role.MANAGER})
STAFF = MANAGERS | {Role.TECHNICIAN}
RECORDERS = STAFF | {Role.STATION}
OVERSEERS = MANAGERS | {Role.AUDITOR}
PEOPLE = STAFF | {Role.AUDITOR}
EVERYONE = PEOPLE | {Role.STATION}


class PageRequest(HttpRequest):
    """A request that has passed `allow`. Its user is an accounts.User, which this app may not import."""

    user: Any


def allow(
    roles: Collection[str],
) -> Callable[[Callable[Concatenate[PageRequest, P], HttpResponseBase]], Callable[..., HttpResponseBase]]:
    def decorate(view: Callable[Concatenate[PageRequest, P], HttpResponseBase]) -> Callable[..., HttpResponseBase]:
        @wraps(view)
        def guarded(request: PageRequest, *args: P.args, **kwargs: P.kwargs) -> HttpResponseBase:
            if not request.user.is_authenticated:
                # Not at the top: that module needs the user model, which needs this one.
                from django.contrib.auth.views import redirect_to_login

                return redirect_to_login(request.get_full_path())
            if request.user.role not in roles:
                raise PermissionDenied
            return view(request, *args, **kwargs)

        guarded.roles = roles  # type: ignore[attr-defined]
        return guarded

    return decorate


def public(view: View) -> View:
    """Marks a view as open on purpose."""
    view.roles = None  # type: ignore[attr-defined]
    return view
