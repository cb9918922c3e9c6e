"""The pages and REST routes that take something back: deleting it, withdrawing it, or correcting its code."""

from collections.abc import Callable
from typing import Any

from django import forms
from django.db.models import Model
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from apps.core import removal
from apps.core.access import MANAGERS
from apps.core.fields import reason_field
from apps.core.forms import Form, ReasonForm, form_page, posted
from apps.core.models import FormerCode
from apps.core.registry import Panel
from apps.core.rest.base import Resource
from apps.core.rest.fields import ReasonSerializer


def reason_page(request: HttpRequest, act: Callable[[str], object], back: str, **page: Any) -> HttpResponse:
    """Ask for a reason, call `act` with it, and return to the page `back`."""
    form = ReasonForm(**posted(request))

    def save() -> str:
        act(form.cleaned_data["reason"])
        return back

    return form_page(request, form, save, **{"cancel": back, "submit": _("Withdraw"), **page})


def delete_page(
    request: HttpRequest, record: Model, delete: Callable[[str], object], back: str, **page: Any
) -> HttpResponse:
    """Show what goes with the record or what keeps it, and call `delete` with the user's reason."""
    return reason_page(
        request,
        delete,
        back,
        title=_("Delete %s") % record,
        intro=_("For something that was entered by mistake. The audit trail keeps what it held, with your reason."),
        done=_("%s is deleted.") % record,
        template="core/delete.html",
        removal=removal.plan(record),
        submit=_("Delete"),
        **page,
    )


class CodeForm(Form):
    code = forms.CharField(label=_("Right code"), max_length=40)
    reason = reason_field()


def code_page(request: HttpRequest, record: Any, rename: Callable[..., Any], note: StrOrPromise = "") -> HttpResponse:
    """Correct the code of a site, an analyser or a gas. `rename` takes the user, the record, a code and a reason."""
    form = CodeForm(**posted(request), initial={"code": record.code})
    intro = _(
        "Addresses, printed labels, stations and files that use %s keep working, and nothing else can get that code. "
        "Issued reports stay as they are."
    )
    return form_page(
        request,
        form,
        lambda: rename(request.user, record, **form.cleaned_data),
        title=_("Correct the code of %s") % record.code,
        intro=f"{intro % record.code} {note}".strip(),
        done=_("The code is corrected."),
        crumbs=record.crumbs_within,
        cancel=record.get_absolute_url(),
    )


class RenameSerializer(ReasonSerializer):
    code = serializers.CharField(max_length=40)


class Deletable(Resource):
    deleter: Callable[..., None]  # a service that takes the user, the record and a reason

    @extend_schema(request=ReasonSerializer, responses={204: None})
    @action(["post"], detail=True, url_path="delete", url_name="delete", write_roles=MANAGERS)
    def delete_mistake(self, request: Request, **kwargs: Any) -> Response:
        """For one that was entered by mistake. 409, naming them, if records rest on it."""
        type(self).deleter(self.user, self.get_object(), self.valid(ReasonSerializer)["reason"])
        return Response(status=204)


class Renamable(Resource):
    renamer: Callable[..., Any]  # a service that takes the user, the record, a code and a reason

    @extend_schema(request=RenameSerializer)
    @action(["post"], detail=True, write_roles=MANAGERS)
    def rename(self, request: Request, **kwargs: Any) -> Response:
        """Corrects its code. The former code keeps working in addresses, filters and bodies."""
        return self.answer(type(self).renamer(self.user, self.get_object(), **self.valid(RenameSerializer)))


def mistakes_panel(subject_name: str) -> Panel:
    """Return the panel that leads a manager to the pages `NAME-rename` and `NAME-delete`."""
    pages = {"rename": f"{subject_name}-rename", "delete": f"{subject_name}-delete"}

    def context(user: Any, subject: Any) -> dict[str, Any] | None:
        formers = FormerCode.objects.filter(kind=subject._meta.label_lower, present=subject.code).order_by("pk")
        codes = list(formers.values_list("code", flat=True))
        return {"former_codes": codes, **pages} if codes or user.is_manager else None

    return Panel(95, "core/mistakes.html", context)
