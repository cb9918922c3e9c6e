from collections.abc import Sequence
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from apps.calibrations.models import Check, LogEntry
from apps.core.fields import reason_field
from apps.core.forms import Form


def _describe(record: Check | LogEntry) -> str:
    if isinstance(record, Check):
        return _("%s: its failure would bear on every analyser on the manifold.") % record
    return _("%s: the data between the passed zero and span checks around it would be in doubt.") % record


class OlderRecordsForm(Form):
    records = forms.MultipleChoiceField(label=_("Judge these by today's rules"), widget=forms.CheckboxSelectMultiple)
    reason = reason_field()

    def __init__(self, older: Sequence[Check | LogEntry], *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.older = {str(record.pk): record for record in older}
        self.fields["records"].choices = [(key, _describe(record)) for key, record in self.older.items()]  # type: ignore[attr-defined]

    def chosen(self) -> list[Check | LogEntry]:
        return [self.older[key] for key in self.cleaned_data["records"]]
