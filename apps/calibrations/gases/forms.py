import json
from typing import Any

from django import forms
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.analysers.models import Analyser
from apps.calibrations.gases.offer import certified, offer
from apps.calibrations.models import Check
from apps.certificates.gases.models import Gas
from apps.certificates.gases.tables import figures
from apps.core.forms import Section, Sectioned
from apps.metrology.inputs import Values

LABELS = {"gas": _("Span or calibration gas"), "zero_gas": _("Zero gas"), "calibrator": _("Dilution calibrator")}


def _label(gas: Gas) -> str:
    parts = [gas.code, figures(gas.certificate), gas.badge if gas.state != "valid" else ""]
    return " · ".join(str(part) for part in parts if part)


class GasFields(Sectioned):
    """The part of a check's form that names its gases."""

    analyser: Analyser
    user: Any

    def add_gases(self, kind: str, corrects: Check | None, unit: str) -> Section:
        """After the readings' fields, some of which it fills or drops."""
        self.offered = offer(self.analyser, kind, corrects, self.user)
        for role, gases in self.offered.choices.items():
            choices = [("", _("Not named")), *((gas.code, _label(gas)) for gas in gases)]
            self.fields[role] = forms.ChoiceField(label=LABELS[role], required=False, choices=choices)
        self.initial.update({role: gas.code for role, gas in self.offered.chosen.items()})
        typed = self.data.get("data.span_gas") or self.initial.get("data.span_gas")
        if "gas" in self.offered.chosen and not typed:
            self.fields.pop("data.span_gas", None)
        if "gas" in self.fields and "data.gas_concentration" in self.fields:
            self._fill_from_certificates(corrects, unit)
        return Section(_("Gases"), list(self.offered.choices))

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
        offered = self.offered.choices.items()
        return {role: gas for role, gases in offered for gas in gases if gas.code == self.cleaned_data[role]}

    def certified_data(self, unit: str) -> Values:
        """For the fields left empty."""
        if "data.gas_concentration" not in self.fields:
            return {}
        day = self.cleaned_data["performed_at"].astimezone(self.analyser.zone).date()
        return certified(self.analyser, self.named_gases(), day, unit)
