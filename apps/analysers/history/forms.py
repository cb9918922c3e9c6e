from datetime import datetime
from typing import Any

from django import forms
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.analysers.models import Outage
from apps.core.fields import LocalTimeField, reason_field, text_area
from apps.core.forms import Form
from apps.metrology.consequences.spans import Span


class OutageForm(Form):
    started_at = LocalTimeField(label=_("Out of service from"))
    ended_at = LocalTimeField(label=_("Back in service at"), required=False)
    cause = forms.CharField(label=_("Why it was out of service"), max_length=2000, widget=text_area(2))
    reason = reason_field(label=_("Reason for the correction"))

    def __init__(self, outage: Outage, own_part: Span, **kwargs: Any) -> None:
        """A beginning or an end outside the user's `own_part` is left out of the form, and stays as it is."""
        super().__init__(**kwargs)
        self.outage = outage
        self.fields["cause"].initial = outage.reason
        for name, instant in (("started_at", own_part.start), ("ended_at", own_part.ended_at)):
            field: Any = self.fields[name]
            field.initial = instant
            field.use_zone(outage.zone_at(instant or timezone.now()))
        self.fields["ended_at"].help_text += " " + str(_("Leave it empty if it is still out of service."))
        if own_part.start != outage.started_at:
            del self.fields["started_at"], self.fields["cause"]
        if own_part.ended_at != outage.ended_at:
            del self.fields["ended_at"]

    def correction(self) -> dict[str, Any]:
        kept: dict[str, datetime | None] = {"started_at": self.outage.started_at, "ended_at": self.outage.ended_at}
        return kept | self.cleaned_data
