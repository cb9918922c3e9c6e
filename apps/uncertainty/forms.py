from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.certificates.gases.models import Gas
from apps.certificates.gases.selectors import gases_for
from apps.certificates.gases.tables import figures
from apps.core.fields import NumberField, reason_field
from apps.core.forms import Form, Section
from apps.core.schema_forms import SchemaFields
from apps.metrology.uncertainty import schema
from apps.uncertainty.models import Budget


class WhatIfForm(SchemaFields, Form):
    gas_uncertainty_percent = NumberField("%", label=_("Or a gas of this expanded uncertainty"), required=False)

    def __init__(self, user: User, budget: Budget, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        usable = gases_for(user).filter(standard__in=["", budget.standard], retired=False)
        self.gases = {gas.code: gas for gas in usable if gas.state == "valid"}
        self._add_choice("gas", Gas.Kind.CYLINDER, _("Another cylinder"), _("As in the budget"))
        self._add_choice("calibrator", Gas.Kind.CALIBRATOR, _("Diluted with"), _("Nothing"))
        known, given = schema.CONDITIONS[budget.standard], budget.inputs["conditions"]
        self.layout = [
            Section(_("Calibration gas"), ("gas", "calibrator", "gas_uncertainty_percent")),
            *self.add_schema("conditions", known, budget.unit, given, _("Conditions")),
        ]

    def _add_choice(self, name: str, kind: str, label: Any, empty: Any) -> None:
        own = [(code, f"{code} · {figures(gas.certificate)}") for code, gas in self.gases.items() if gas.kind == kind]
        self.fields[name] = forms.ChoiceField(label=label, required=False, choices=[("", empty), *own])

    def changes(self) -> dict[str, Any]:
        return {
            "conditions": self.schema_data("conditions"),
            "gas_uncertainty_percent": self.cleaned_data["gas_uncertainty_percent"],
            **{name: self.gases.get(self.cleaned_data[name]) for name in ("gas", "calibrator")},
        }


class SignOffForm(Form):
    budget = forms.IntegerField(widget=forms.HiddenInput)
    comment = reason_field(
        required=False, label=_("Comment"), help_text=_("If the objective is missed, say what will be done.")
    )
