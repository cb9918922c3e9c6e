"""The base of every form: sections, units, and services' errors shown at their fields."""

import logging
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from django import forms
from django.contrib import messages
from django.db import IntegrityError, OperationalError, models
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from apps.core import audit, outages
from apps.core.confirmation import Unconfirmed, require_confirmation, save_if_confirmed
from apps.core.fields import DateInput, NumberField, reason_field, text_area
from apps.core.models import Network
from apps.core.stale_forms import NoticesChanges
from apps.metrology.errors import InputError

log = logging.getLogger(__name__)


@dataclass
class Section:
    title: StrOrPromise = ""
    names: Sequence[str] = ()
    help: StrOrPromise = ""
    # Lines of (heading, field names), for fields that belong side by side.
    rows: list[tuple[StrOrPromise, list[str]]] = field(default_factory=list)
    # Rows from this one on stay folded away until they are asked for or hold something.
    spare_from: int | None = None

    @property
    def all_names(self) -> list[str]:
        return [*self.names, *(name for _heading, names in self.rows for name in names)]


class Sectioned(NoticesChanges):
    layout: Sequence[Section] = ()

    def sections(self) -> Iterator[dict[str, Any]]:
        """The layout with bound fields. Fields that it does not name come last."""
        placed = {name for section in self.layout for name in section.all_names}
        rest = Section(names=[bound.name for bound in self.visible_fields() if bound.name not in placed])
        for section in (*self.layout, rest):
            rows = [(heading, [self[name] for name in names]) for heading, names in section.rows]
            fields = [self[name] for name in section.names if name in self.fields]
            used = [i + 1 for i, (_heading, row) in enumerate(rows) if any(bound.value() for bound in row)]
            shown = len(rows) if section.spare_from is None else max([section.spare_from, *used])
            if fields or rows:
                yield {"section": section, "fields": fields, "rows": rows[:shown], "spare_rows": rows[shown:]}

    def full_label(self, name: str) -> str:
        label = super().full_label(name)
        for section in self.layout:
            for heading in (str(heading) for heading, names in section.rows if name in names):
                return f"{section.title} {heading}: {label}".strip() if heading.isdigit() else f"{heading}: {label}"
        return label

    def field_for(self, path: str) -> str | None:
        return path if path in self.fields and not self.fields[path].widget.is_hidden else None

    def add_input_error(self, error: InputError) -> None:
        for path, message in error.errors.items():
            self.add_error(self.field_for(path), message)


class Form(Sectioned, forms.Form):
    pass


def _form_field(model_field: models.Field[Any, Any], **options: Any) -> forms.Field | None:
    if isinstance(model_field, models.FloatField):
        options["form_class"] = NumberField
    elif isinstance(model_field, models.TextField):
        options.setdefault("widget", text_area())
    elif type(model_field) is models.DateField:
        options.setdefault("widget", DateInput())
    return model_field.formfield(**options)


class ModelForm(Sectioned, forms.ModelForm):
    """A subclass's Meta inherits from this one's. `units` maps field names to their units."""

    units: dict[str, StrOrPromise] = {}

    class Meta:
        formfield_callback = staticmethod(_form_field)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name, unit in self.units.items():
            self.fields[name].unit = unit  # type: ignore[attr-defined]


class ReasonForm(Form):
    reason = reason_field()


class NetworkForm(ModelForm):
    units = {"escalate_after_hours": _("hours")}

    class Meta(ModelForm.Meta):
        model = Network
        fields = ("name", "operator", "address", "escalate_after_hours", "self_approval", "approve_routine")


def posted(request: HttpRequest) -> dict[str, Any]:
    """The keyword arguments that bind a form, when the request is a POST."""
    return {"data": request.POST, "files": request.FILES} if request.method == "POST" else {}


def _refusing_a_race(request: HttpRequest, form: Sectioned, save: Callable[[], Any]) -> Callable[[], Any]:
    """Wrap `save`, so that it is undone if someone else has changed the form's row while it waited for its lock."""
    if not isinstance(form, forms.BaseModelForm) or form.instance._state.adding:
        return save
    by_others = audit.events_about(form.instance).exclude(actor__in=(request.user.get_username(), audit.SYSTEM))
    count = by_others.count()

    def guarded() -> Any:
        target = save()
        if by_others.count() != count:
            raise IntegrityError("The row was changed by another request.")
        return target

    return guarded


def _tell_outcome(request: HttpRequest, form: Sectioned, done: StrOrPromise, has_written: bool) -> None:
    if not has_written and form.cleaned_data.get("reason"):
        messages.warning(request, _("Nothing differs from what is stored, so nothing was saved, nor was your reason."))
    elif done:
        messages.success(request, str(done))


def form_page(
    request: HttpRequest,
    form: Sectioned,
    save: Callable[[], Any],
    *,
    title: StrOrPromise,
    done: StrOrPromise = "",
    template: str = "core/form.html",
    **context: Any,
) -> HttpResponse:
    """Shows the form, or calls `save` and goes to what that returns: an object, a URL or a response.

    The context may hold `intro`, `crumbs`, `submit` (the button's label) and `cancel` (a URL).

    A save that asks a question or has side effects is undone, and shown as a warning, until the user confirms it. To
    that end it runs in one transaction. A save that is slow, and does neither, passes `long_work=True` instead.
    The form's own `doubts` are put to the user either way.

    A form that would undo what was saved while it stood open is shown again with those changes, and saves nothing.
    """
    status, long_work = 200, context.pop("long_work", False)
    is_stale = form.catch_up()
    if form.is_bound and not is_stale and form.is_valid():
        token = request.POST.get("confirmed", "")
        try:
            with audit.watching() as written:
                if long_work:
                    require_confirmation(form.doubts(), token)
                    target = save()
                else:
                    target = save_if_confirmed(_refusing_a_race(request, form, save), token, form.doubts())
        except Unconfirmed as unconfirmed:
            # Messages that the save has left speak of something that did not happen. Reading them discards them.
            list(messages.get_messages(request))
            context |= {"unconfirmed": unconfirmed, "messages": []}
        except InputError as error:
            form.add_input_error(error)
        except IntegrityError:
            form.add_error(None, _("Someone else stored the same thing a moment ago. Check, then try again."))
        except OperationalError as error:
            if not (cause := outages.describe(error)):
                raise
            log.warning("%s was not saved: %s", request.path, error)
            form.add_error(None, cause)
            status = 503
        else:
            _tell_outcome(request, form, done, bool(written))
            return target if isinstance(target, HttpResponse) else redirect(target)
    context = {"form": form, "title": title, "files_lost": bool(request.FILES), **context}
    return render(request, template, context, status=status)
