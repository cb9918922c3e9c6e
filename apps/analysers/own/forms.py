from collections.abc import Sequence
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from apps.analysers.own import files, limit_values
from apps.analysers.own.models import OwnMethod
from apps.core.fields import reason_field, text_area
from apps.core.forms import Form
from apps.core.schema_forms import SchemaFields
from apps.metrology.errors import InputError
from apps.metrology.inputs import Field, Values
from apps.metrology.methods.own import schema
from apps.metrology.methods.own.definition import gaps
from apps.sites.objectives.models import LimitValue, ObjectiveSet

_OPERATORS = {">": _("above"), ">=": _("at or above"), "<": _("below"), "<=": _("at or below")}


class PartsForm(SchemaFields, Form):
    """Lays one object out in several sections."""

    def add_parts(self, unit: str, initial: Values, *parts: tuple[Any, Sequence[Field]]) -> None:
        self.layout = [s for title, fields in parts for s in self.add_schema("data", fields, unit, initial, title)]
        self._schemas["data"] = [field for _title, fields in parts for field in fields]

    def field_for(self, path: str) -> str | None:
        return super().field_for(path) or (super().field_for(f"data.{path}") if path else None)

    def offer(self, name: str, choices: Any) -> None:
        self.fields[name] = forms.ChoiceField(label=self.fields[name].label, choices=choices)


class ChangeForm(PartsForm):
    # The version that was open, so that nobody overwrites a change they have not seen.
    version = forms.IntegerField(widget=forms.HiddenInput)

    def __init__(self, own: OwnMethod, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial["version"] = own.version
        self.fields["reason"] = reason_field(required=not own.draft)
        self.versions = own.versions

    def add_input_error(self, error: InputError) -> None:
        if "version" not in error.errors or (newest := self.versions.order_by("number").last()) is None:
            super().add_input_error(error)
            return
        if newest.number == self.initial["version"]:  # Otherwise this page is out of date itself.
            self.retype("version", str(newest.number))
        text = _(
            "Someone else has changed this method since you opened it: version %(number)d, “%(reason)s”. "
            "What you typed is kept. Check it, then send the form again."
        )
        self.add_error(None, text % {"number": newest.number, "reason": newest.reason or _("no reason given")})

    @property
    def change(self) -> Values:
        return {name: self.cleaned_data[name] for name in ("reason", "version")}


class CopyForm(PartsForm):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        code = Field("code", "Code", "text", help="For files and the API, such as own-o3. It cannot be changed later.")
        self.add_parts("", {"code": schema.PREFIX}, ("", (code, *schema.IDENTITY)))


class HeadForm(ChangeForm):
    def __init__(self, own: OwnMethod, *args: Any, **kwargs: Any) -> None:
        super().__init__(own, *args, **kwargs)
        self.add_parts("", own.definition, ("", schema.IDENTITY))
        label = _("With a new pollutant or unit: the range and factor above hold for it")
        self.fields["figures_hold"] = forms.BooleanField(label=label, required=False)

    def head(self) -> Values:
        """Without the figures that were left as they stood, so that the service can ask for them."""
        typed = {field.name: self.cleaned_data[f"data.{field.name}"] for field in schema.IDENTITY}
        if self.cleaned_data["figures_hold"]:
            return typed
        shown = {name: self[f"data.{name}"] for name in ("range_max", "to_mass")}
        kept = [name for name, one in shown.items() if one.field.widget.format_value(one.initial) == typed[name]]
        return {name: value for name, value in typed.items() if name not in kept}


class CheckForm(ChangeForm):
    def __init__(self, own: OwnMethod, check: Values, *args: Any, **kwargs: Any) -> None:
        super().__init__(own, *args, **kwargs)
        self.own, self.given = own, {name: check[name] for name in ("kind", "type") if name in check}
        pattern = own.definition["pattern"]
        kind = Field("kind", "Code", "text", help="For files and the API, such as converter_efficiency.")
        self.add_parts(
            own.definition["unit"],
            check,
            ("", schema.ABOUT if "kind" in check else (kind, *schema.ABOUT)),
            (_("Readings"), schema.particulars(pattern, check.get("kind", ""), check["type"])),
            (_("When it is due"), schema.TIMING),
        )
        for name in schema.LONG_TEXTS:
            self.fields[f"data.{name}"].widget = text_area(2)
        for name, field in list(self.fields.items()):
            if name.endswith(".operator"):
                self.offer(name, [(key, _OPERATORS[key]) for key, _text in field.choices if key])  # type: ignore[attr-defined]
        if check["type"] == schema.COPIED:
            bare = {**check, "criteria": {key: {} for key in check.get("criteria", {})}}
            for path in gaps(pattern, bare):
                self.fields[f"data.{path}"].needed = True  # type: ignore[attr-defined]

    def check(self) -> Values:
        check = self.schema_data("data") | self.given
        if "kind" not in self.given and check.get("kind") in self.own.checks:
            raise InputError("kind", str(_("The method has a check with this code already.")))
        return check


class ReleaseForm(ChangeForm):
    checked = forms.BooleanField(label=_("I have checked every interval, count and limit above for this pollutant"))

    def __init__(self, own: OwnMethod, *args: Any, **kwargs: Any) -> None:
        super().__init__(own, *args, **kwargs)
        self.fields["reason"] = reason_field(label=_("What they were checked against"))


class LimitValueForm(PartsForm):
    shows_stored_values = False

    def __init__(self, own: OwnMethod, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        last = limit_values.of(own).last()
        known = limit_values.as_data(last) if last else {"unit": own.definition["report_unit"]}
        shared = {name: value for name, value in known.items() if name in ("set", "unit") or "percent" in name}
        self.add_parts("", shared, ("", limit_values.FIELDS[:6]), (_("Data quality"), limit_values.FIELDS[6:]))
        self.offer("data.set", ObjectiveSet.objects.order_by("-is_default", "pk").values_list("code", "name"))
        self.offer("data.period", LimitValue.Period.choices)


class ImportForm(Form):
    file = forms.FileField(label=_("Method file"), help_text=_("JSON, up to %d kB.") % files.MAX_KB)
    with_limit_values = forms.BooleanField(
        label=_("Add its limit values to the objectives"), required=False, initial=True
    )
    replace = forms.BooleanField(label=_("If a method has its code, make this the next version"), required=False)
    reason = reason_field(required=False)

    def add_input_error(self, error: InputError) -> None:
        for path, message in error.errors.items():
            self.add_error("file", f"{path}: {message}" if path else message)
