"""The form on which a manager chooses older records for today's rules."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from django import forms
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from apps.core.fields import reason_field
from apps.core.forms import Form, Section
from apps.core.registry import OLDER_RECORDS, OlderRecords

# Of each sort. Judging more at once would keep other writers waiting.
MAX_LISTED = 50


def _key(record: Any) -> str:
    return f"{record._meta.label_lower}:{record.pk}"


def _label(record: Any, change: str) -> str:
    if not hasattr(record, "get_absolute_url"):
        return format_html("<span>{}<br>{}</span>", record, change)
    return format_html('<span><a href="{}">{}</a><br>{}</span>', record.get_absolute_url(), record, change)


class OlderRecordsForm(Form):
    """Offers each sort of `core.registry.OLDER_RECORDS` that has any, in a field of its own."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.older: dict[str, tuple[OlderRecords, dict[str, Any]]] = {}
        sections = []
        for index, sort in enumerate(sorted(OLDER_RECORDS, key=lambda sort: sort.order)):
            found = list(islice(sort.find(), MAX_LISTED + 1))
            if not (listed := found[:MAX_LISTED]):
                continue
            name = f"records_{index}"
            self.older[name] = sort, {_key(record): record for record, _change in listed}
            self.fields[name] = forms.MultipleChoiceField(
                label=sort.label,
                required=False,
                widget=forms.CheckboxSelectMultiple,
                choices=[(_key(record), _label(record, change)) for record, change in listed],
                help_text=_("There are more. They are listed once these are done.") if found != listed else "",
                error_messages={"invalid_choice": _("One of those records has changed meanwhile. Choose again.")},
            )
            sections.append(Section(names=[name]))
        self.layout = sections
        self.fields["reason"] = reason_field()

    def clean(self) -> None:
        if not self.errors and not any(self.cleaned_data[name] for name in self.older):
            self.add_error(None, _("Tick the records that today's rules should apply to."))

    def chosen(self) -> Iterator[tuple[OlderRecords, list[Any]]]:
        for name, (sort, records) in self.older.items():
            if keys := self.cleaned_data[name]:
                yield sort, [records[key] for key in keys]
