from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from apps.core.fields import DateInput, reason_field
from apps.core.forms import Form, Section
from apps.core.schema_forms import SchemaFields
from apps.sites.forms import add_conditions
from apps.sites.models import Site, SiteConditions


class ConditionsForm(SchemaFields, Form):
    valid_from = forms.DateField(
        label=_("Valid from"), widget=DateInput(), help_text=_("The first day on which these ranges held.")
    )
    reason = reason_field(required=False, help_text=_("What changed, such as a new air conditioner."))

    def __init__(self, site: Site, corrects: SiteConditions | None, **kwargs: Any) -> None:
        super().__init__(initial={"valid_from": corrects.valid_from if corrects else site.today}, **kwargs)
        if corrects:
            self.fields["reason"] = reason_field(help_text=_("What was wrong. The old entry stays on file."))
            if corrects.valid_from is None:
                del self.fields["valid_from"]
        ranges = add_conditions(self, (corrects or site).conditions)
        self.layout = [Section(names=("valid_from", "reason")), ranges]

    def values(self) -> dict[str, Any]:
        given = self.cleaned_data
        return {
            "conditions": self.schema_data("conditions"),
            "valid_from": given.get("valid_from"),
            "reason": given["reason"],
        }
