"""Codes that have been corrected. A former code keeps leading to its record, and is never given to another."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from django.core.exceptions import ValidationError
from django.db import models
from django.dispatch import Signal
from django.http import HttpRequest, HttpResponseRedirect
from django.http.response import HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext as _

from apps.core import audit
from apps.core.models import FormerCode
from apps.core.prepared import fetch, fetch_one
from apps.core.questions import ask
from apps.metrology.errors import InputError

# By the part of an address that comes before a code, the model whose code that is.
ADDRESSED = {
    "sites": "sites.site",
    "objectives": "sites.objectiveset",
    "analysers": "analysers.analyser",
    "monitors": "analysers.analyser",
    "paper/forms": "analysers.analyser",
    "instruments": "analysers.instrument",
    "gases": "certificates.gas",
}
# With `record` and its `former` code, inside the transaction that corrects it.
code_changed = Signal()
_WORD = re.compile(r"[\w.-]*\w")


@models.CharField.register_lookup
class KnownAs(models.Lookup):
    """`filter(site__code__known_as=text)` matches the present code or a former one, within the same query."""

    lookup_name = "known_as"

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, Any]:
        column, column_params = self.process_lhs(compiler, connection)
        code, code_params = self.process_rhs(compiler, connection)
        present = f"SELECT f.present FROM {FormerCode._meta.db_table} f WHERE f.kind = %s AND f.code = {code}"
        kind = self.lhs.target.model._meta.label_lower
        return f"{column} = COALESCE(({present}), {code})", (*column_params, kind, *code_params, *code_params)


def former_codes(model: type[models.Model]) -> dict[str, str]:
    """Return each former code of this model's records, with the code that the record has today."""
    kind = model._meta.label_lower
    return dict(fetch(lambda kind: FormerCode.objects.filter(kind=kind).values_list("code", "present"), kind))


def present_code(kind: str, code: str) -> str:
    """Return the code that has replaced this one, or else the code itself. `kind` is a model's label."""
    found = fetch_one(
        lambda kind, code: FormerCode.objects.filter(kind=kind, code=code).values_list("present", flat=True), kind, code
    )
    return found or code


def refuse_former(record: Any) -> None:
    """Refuse to store a record under a code that leads to another."""
    if (present := present_code(record._meta.label_lower, record.code)) != record.code:
        raise InputError("code", taken_text(record.code, present))


def taken_text(former: str, present: str) -> str:
    text = _("%(former)s is a former code of %(present)s, and labels and stations may still use it. Choose another.")
    return text % {"former": former, "present": present}


def change_code(actor: audit.Actor, record: Any, code: str, reason: str) -> None:
    """Give a record, which the caller has locked, another code. It may take one of its own former codes back."""
    model, old = type(record), record.code
    if not reason.strip():
        raise InputError("reason", _("Say why the code is corrected."))
    try:
        model._meta.get_field("code").clean(code, record)
    except ValidationError as error:
        raise InputError("code", " ".join(error.messages)) from None
    if code == old:
        raise InputError("code", _("That is its code already."))
    for other in model._base_manager.filter(code__iexact=code).exclude(pk=record.pk):
        if other.code == code:
            raise InputError("code", _("%s is in use already. Choose another.") % code)
        ask("code", _("%(code)s differs from %(other)s only in its capitals.") % {"code": code, "other": other.code})
    kind = model._meta.label_lower
    if (present := present_code(kind, code)) not in (code, old):
        raise InputError("code", taken_text(code, present))
    for former in FormerCode.objects.filter(kind=kind, present=old):
        if former.code == code:
            audit.remove(actor, former, reason)
        else:
            audit.change(actor, "formercode.changed", former, reason, present=code)
    audit.save(actor, FormerCode(kind=kind, code=old, present=code), reason)
    audit.change(actor, f"{model._meta.model_name}.renamed", record, reason, code=code)
    code_changed.send(model, record=record, former=old)


def replace_in(text: str, replacements: Mapping[str, str]) -> str:
    """Replace codes where they stand as whole words, in a sentence or an address."""
    return _WORD.sub(lambda word: replacements.get(word[0], word[0]), text)


def kind_in_address(route: str) -> str | None:
    """Return the label of the model whose code a URL pattern takes, if that code can be corrected."""
    path = route.removeprefix("api/v1/").removeprefix("^")
    return next((kind for start, kind in ADDRESSED.items() if path.startswith(f"{start}/")), None)


class FollowFormerCodes:
    """This middleware serves an address with a former code as if it held the present one.

    A page then redirects. A REST route or a posted form is answered in place, since a station may not follow a
    redirect, and a browser would drop what was typed.
    """

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponseBase]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponseBase:
        response = self.get_response(request)
        match = request.resolver_match
        # The view has run first, so only someone who may see the record learns its present code.
        is_page = match and not match.namespace and response.status_code == 200 and not response.streaming
        if match and is_page and request.method == "GET" and getattr(request, "has_former_code", False):
            query = request.META.get("QUERY_STRING", "")
            taken = {name: value for name, value in match.kwargs.items() if f"{name}>" in match.route}
            # The redirect is not permanent, because a code can be changed back.
            return HttpResponseRedirect(reverse(match.view_name, kwargs=taken) + (f"?{query}" if query else ""))
        return response

    def process_view(self, request: HttpRequest, view: Any, args: Any, kwargs: dict[str, Any]) -> None:
        match = request.resolver_match
        if match and (code := kwargs.get("code")) and (kind := kind_in_address(match.route)):
            kwargs["code"] = present_code(kind, code)
            request.has_former_code = kwargs["code"] != code  # type: ignore[attr-defined]
