import json
from collections.abc import Sequence
from typing import Any

from django import forms
from django.utils import timezone
from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString
from django.utils.translation import gettext_lazy as _

from apps.analysers.models import Analyser
from apps.calibrations.gases import cylinders
from apps.calibrations.gases.offer import certified, offer
from apps.calibrations.models import Check
from apps.certificates.gases.models import Gas
from apps.certificates.gases.tables import figures
from apps.core.forms import Section, Sectioned
from apps.metrology.inputs import Values

NUMBER = "data.span_gas"
LABELS = {"gas": _("Span or calibration gas"), "zero_gas": _("Zero gas"), "calibrator": _("Dilution calibrator")}


def _label(gas: Gas) -> str:
    parts = [gas.code, figures(gas.certificate), gas.badge if gas.state != "valid" else ""]
    return " · ".join(str(part) for part in parts if part)


class CylinderInput(forms.TextInput):
    """A text field that suggests the registered cylinders, and takes any other number too."""

    def __init__(self, cylinders: Sequence[Gas]) -> None:
        super().__init__({"list": "cylinders", "autocomplete": "off"})
        self.cylinders = cylinders

    def render(self, *args: Any, **kwargs: Any) -> SafeString:
        options = format_html_join("", '<option value="{}">{}</option>', ((gas, _label(gas)) for gas in self.cylinders))
        return format_html('{}<datalist id="cylinders">{}</datalist>', super().render(*args, **kwargs), options)


class GasFields(Sectioned):
    """The part of a check's form that names its gases."""

    analyser: Analyser
    user: Any

    def add_gases(self, kind: str, corrects: Check | None, unit: str) -> Section:
        """After the readings' fields, some of which it fills or drops."""
        self.offered = offer(self.analyser, kind, corrects, self.user)
        self.corrected = corrects
        by_number = NUMBER in self.fields
        self.selected_roles = [role for role in self.offered.choices if not (by_number and role == "gas")]
        for role in self.selected_roles:
            choices = [("", _("Not named")), *((gas.code, _label(gas)) for gas in self.offered.choices[role])]
            self.fields[role] = forms.ChoiceField(label=LABELS[role], required=False, choices=choices)
        self.initial.update({role: gas.code for role, gas in self.offered.chosen.items()})
        if by_number:
            self.fields[NUMBER].widget = CylinderInput(self.offered.choices.get("gas", []))
            self.initial[NUMBER] = corrects.cylinder if corrects else self.offered.last_number
        if "gas" in self.fields and "data.gas_concentration" in self.fields:
            self._fill_from_certificates(corrects, unit)
        return Section(_("Gases"), self.selected_roles)

    def _fill_from_certificates(self, corrects: Check | None, unit: str) -> None:
        day = corrects.day if corrects else timezone.now().astimezone(self.analyser.zone).date()
        if not corrects:
            filled = certified(self.analyser, self.offered.chosen, day)
            self.initial.update({f"data.{name}": value for name, value in filled.items()})
        diluted: list[dict[str, Gas]] = [{"calibrator": one} for one in self.offered.choices.get("calibrator", [])]
        table = {
            f"{gas.code} {through.get('calibrator', '')}": certified(self.analyser, {"gas": gas, **through}, day, unit)
            for gas in self.offered.choices["gas"]
            for through in ({}, *diluted)
        }
        self.fields["gas"].widget.attrs["data-certified"] = json.dumps(table)

    def named_gases(self) -> dict[str, Any]:
        offered = ((role, gas) for role in self.selected_roles for gas in self.offered.choices[role])
        named = {role: gas for role, gas in offered if gas.code == self.cleaned_data[role]}
        typed = self.analyser.standard, self.cleaned_data.get(NUMBER, "")
        if typed[1] and (cylinder := cylinders.registered([typed]).get(typed)):
            named["gas"] = cylinder
        return named

    def without_repeated_number(self, data: Values) -> Values:
        """Leave out a number that the register holds, unless the record that is corrected had it in its data."""
        kept = self.corrected and self.corrected.data.get("span_gas") == data.get("span_gas")
        registered = "span_gas" in data and "gas" in self.named_gases()
        return {name: value for name, value in data.items() if kept or not registered or name != "span_gas"}

    def certified_data(self, unit: str) -> Values:
        """For the fields left empty."""
        if "data.gas_concentration" not in self.fields:
            return {}
        day = self.cleaned_data["performed_at"].astimezone(self.analyser.zone).date()
        return certified(self.analyser, self.named_gases(), day, unit)
