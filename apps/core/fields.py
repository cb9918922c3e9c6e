"""Form fields and widgets that apps share."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime, tzinfo
from decimal import Decimal
from typing import Any

from django import forms
from django.core.files.uploadedfile import UploadedFile
from django.core.validators import RegexValidator
from django.utils import timezone
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString
from django.utils.translation import gettext_lazy as _

from apps.core import times
from apps.metrology.errors import InputError
from apps.metrology.inputs import Field
from apps.metrology.numbers import parse_number, show

MAX_ATTACHMENT_MB = 25
MAX_ATTACHMENTS = 10

validate_code = RegexValidator(
    r"\A[A-Za-z0-9][A-Za-z0-9_.-]*\Z", _("Use letters, digits, and - _ or . after the first.")
)


class NumberInput(forms.TextInput):
    """Text, not type=number, which drops a decimal comma or a pasted minus sign in some browsers."""

    def __init__(self) -> None:
        super().__init__({"class": "number", "autocomplete": "off", "autocapitalize": "off"})

    def format_value(self, value: Any) -> str | None:
        return show(value) if isinstance(value, Decimal | float) else super().format_value(value)


class NumberField(forms.FloatField):
    """Takes a decimal comma as well as a point. `usual` is as in `metrology.inputs.Field`."""

    def __init__(self, unit: str = "", *, usual: tuple[float, float] | None = None, **options: Any) -> None:
        super().__init__(**{**options, "widget": NumberInput()})
        self.unit, self.usual = unit, usual

    def to_python(self, value: Any) -> Any:
        if value in self.empty_values or not str(value).strip():
            return None
        try:
            return float(parse_number(value))
        except InputError as error:
            raise forms.ValidationError(str(error)) from None


class NumbersAsText(forms.CharField):
    """A number or a list of them, kept as text for `metrology.inputs` to read by this `description`."""

    def __init__(self, description: Field, **options: Any) -> None:
        super().__init__(**options)
        self.description = description


def described_by(name: str, field: forms.Field) -> Field | None:
    """Describe a form field that takes numbers in metrology's terms. Return None for any other."""
    if isinstance(field, NumbersAsText):
        return field.description
    if not isinstance(field, forms.IntegerField):  # Django's other number fields derive from it.
        return None
    usual = getattr(field, "usual", None)
    if isinstance(field.min_value, int | float) and isinstance(field.max_value, int | float):
        usual = field.min_value, field.max_value
    is_whole = not isinstance(field, forms.FloatField | forms.DecimalField)
    unit = str(getattr(field, "unit", ""))
    return Field(name, str(field.label or name), "count" if is_whole else "number", unit, usual=usual)


class DateInput(forms.DateInput):
    input_type = "date"

    def __init__(self) -> None:
        super().__init__(format="%Y-%m-%d")


def read_clock(text: object) -> datetime | None:
    # With dots the day comes first everywhere. With slashes it does not, so those are refused.
    if dotted := re.fullmatch(r"(\d\d?)\.(\d\d?)\.(\d{4}),? +(\d\d?)(:.+)", str(text).strip()):
        text = "{2}-{1:0>2}-{0:0>2} {3:0>2}{4}".format(*dotted.groups())
    try:
        clock = datetime.fromisoformat(str(text).strip())
    except ValueError:
        return None
    return clock if 1900 < clock.year < 3000 and len(str(text).strip()) > 10 else None


class LocalTimeInput(forms.TextInput):
    """A clock time that, in the hour which a clock change repeats, also asks which one is meant."""

    input_type = "datetime-local"
    zone: tzinfo = UTC

    def value_from_datadict(self, data: Mapping[str, Any], files: Any, name: str) -> Any:
        clock, meant = read_clock(data.get(name)), read_clock(data.get(f"{name}_meant"))
        if clock and meant and meant.replace(tzinfo=None, second=0, microsecond=0) == clock:
            return meant.isoformat()
        return data.get(name)

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> SafeString:
        given = value if isinstance(value, datetime) else read_clock(value)
        if given is None:
            return super().render(name, value, attrs, renderer)
        local = given.astimezone(self.zone) if given.tzinfo else given
        clock = local.replace(tzinfo=None, second=0, microsecond=0)
        html = super().render(name, clock.isoformat(timespec="minutes"), attrs, renderer)
        both = [instant.astimezone(self.zone) for instant in times.instants(clock, self.zone)]
        if len(both) < 2:
            return html
        options = format_html_join(
            "",
            '<option value="{}" {}>{}</option>',
            ((t.isoformat(), "selected" * (t.utcoffset() == local.utcoffset()), f"{t:%H:%M %Z}") for t in both),
        )
        question = _("Which of the two?")
        select = '{}<select name="{}_meant" aria-label="{}"><option value="">{}</option>{}</select>'
        return format_html(select, html, name, question, question, options)


class LocalTimeField(forms.Field):
    """An instant, typed as the time on a site's clock."""

    def __init__(self, **options: Any) -> None:
        super().__init__(widget=LocalTimeInput(), **options)
        self.use_zone(timezone.get_default_timezone())

    def use_zone(self, zone: tzinfo) -> None:
        self.widget.zone = self.zone = zone
        self.help_text = _("Local time, %s.") % zone

    def to_python(self, value: Any) -> datetime | None:
        if value in self.empty_values:
            return None
        clock = read_clock(value)
        if clock is None:
            raise forms.ValidationError(_("Give a date and a time, such as 2026-03-31 14:30."))
        found = [clock.astimezone(UTC)] if clock.tzinfo else times.instants(clock, self.zone)
        if not found:
            raise forms.ValidationError(_("The clocks skipped this time when they went forward."))
        if len(found) > 1:
            raise forms.ValidationError(_("The clocks went back that night, so this time came twice. Which was it?"))
        # The field drops seconds. Putting them back keeps the order of records made within one minute.
        for exact in (self.initial, timezone.now()):
            if isinstance(exact, datetime) and exact.astimezone(UTC).replace(second=0, microsecond=0) == found[0]:
                return exact
        return found[0]


class _FilesInput(forms.FileInput):
    allow_multiple_selected = True


class AttachmentsField(forms.FileField):
    widget = _FilesInput

    def __init__(self, **options: Any) -> None:
        limits = _("Up to %(count)d files of %(size)d MB each.") % {"count": MAX_ATTACHMENTS, "size": MAX_ATTACHMENT_MB}
        super().__init__(**{"label": _("Attachments"), "required": False, "help_text": limits, **options})

    def clean(self, data: Any, initial: Any = None) -> list[UploadedFile]:
        uploads = [super(AttachmentsField, self).clean(upload) for upload in data or []]
        if self.required and not uploads:
            raise forms.ValidationError(self.error_messages["required"])
        if len(uploads) > MAX_ATTACHMENTS:
            raise forms.ValidationError(_("Attach at most %d files at a time.") % MAX_ATTACHMENTS)
        for upload in uploads:
            if upload.size > MAX_ATTACHMENT_MB * 2**20:
                message = _("%(name)s is larger than %(size)d MB.")
                raise forms.ValidationError(message % {"name": upload.name, "size": MAX_ATTACHMENT_MB})
        return uploads


def text_area(rows: int = 3) -> forms.Textarea:
    return forms.Textarea({"rows": rows})


def reason_field(required: bool = True, **options: Any) -> forms.CharField:
    return forms.CharField(**{"label": _("Reason"), **options}, max_length=2000, required=required, widget=text_area())
