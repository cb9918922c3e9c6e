from typing import Any

from django import forms
from django.forms.models import model_to_dict
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers.methods import method_choices
from apps.certificates.gases.models import Gas, GasCertificate
from apps.core.fields import MAX_ATTACHMENT_MB, AttachmentsField, LocalTimeField, reason_field
from apps.core.forms import Form, ModelForm, Section
from apps.core.schema_forms import SchemaFields
from apps.metrology.gases import impurity_fields
from apps.metrology.units import MG_M3, PPB, PPM, UG_M3
from apps.sites.models import Site
from apps.sites.selectors import sites_for
from apps.sites.site_time import use_clock_of_chosen_site

STORE = _("Laboratory or store")
CONTENT = ("number", "issuer", "valid_from", "valid_until", "concentration", "unit", "uncertainty_percent", "purity")
_NOT_FOR: dict[str, tuple[str, ...]] = {
    Gas.Kind.ZERO_AIR: ("concentration", "unit", "uncertainty_percent"),
    Gas.Kind.CALIBRATOR: ("concentration", "unit", "purity"),
}


def _place(user: User, label: Any) -> forms.ModelChoiceField[Site]:
    return forms.ModelChoiceField(sites_for(user), label=label, required=False, empty_label=STORE)


class GasForm(ModelForm):
    standard = forms.ChoiceField(
        label=_("Method"),
        required=False,
        choices=lambda: [("", _("Any")), *method_choices()],
        help_text=_("A cylinder needs one."),
    )

    class Meta(ModelForm.Meta):
        model = Gas
        fields = ("code", "kind", "standard", "description")

    def __init__(self, user: User, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.fields["place"] = _place(user, _("Where it is"))


class GasEditForm(ModelForm):
    class Meta(ModelForm.Meta):
        model = Gas
        fields = ("description", "retired")


class MoveForm(Form):
    moved_at = LocalTimeField(label=_("When"), initial=timezone.now)
    note = forms.CharField(label=_("Note"), max_length=500, required=False)
    layout = [Section(names=("site", "moved_at", "note"))]

    def __init__(self, user: User, gas: Gas, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.fields["site"] = _place(user, _("To"))
        use_clock_of_chosen_site(self, "moved_at", gas.zone)


class ScanField(forms.FileField):
    def __init__(self, required: bool = True) -> None:
        super().__init__(label=_("Scan"), required=required, help_text=_("Up to %d MB.") % MAX_ATTACHMENT_MB)

    def clean(self, data: Any, initial: Any = None) -> Any:
        upload = super().clean(data)
        return upload and AttachmentsField().clean([upload])[0]


class ScanForm(Form):
    file = ScanField()


class CertificateForm(SchemaFields, ModelForm):
    unit = forms.ChoiceField(label=_("Unit"), choices=[(unit, unit) for unit in (PPM, PPB, MG_M3, UG_M3)])
    scan = ScanField(required=False)
    units = {"uncertainty_percent": "%"}

    class Meta(ModelForm.Meta):
        model = GasCertificate
        fields = CONTENT

    def __init__(self, gas: Gas, corrects: GasCertificate | None, **kwargs: Any) -> None:
        initial = model_to_dict(corrects, CONTENT) if corrects else {"unit": gas.method and gas.method.unit}
        super().__init__(instance=GasCertificate(gas=gas, supersedes=corrects), initial=initial, **kwargs)
        for name in _NOT_FOR.get(gas.kind, ()):
            del self.fields[name]
        for name in self.fields.keys() & {"concentration", "uncertainty_percent"}:
            self.fields[name].required = True
        if corrects:
            self.fields["reason"] = reason_field(label=_("Reason for the correction"))
        fields = () if gas.kind == Gas.Kind.CALIBRATOR else impurity_fields(gas.kind == Gas.Kind.ZERO_AIR)
        (stated,) = self.add_schema("impurities", fields, "", corrects.impurities if corrects else {}, _("Impurities"))
        stated.help = _("Whatever exceeds the standard's purity tables is added to the budgets (9.6.1.1).")
        self.layout = [Section(names=(*CONTENT, "scan")), stated, Section(names=("reason",))]

    def certificate(self) -> GasCertificate:
        self.instance.impurities = self.schema_data("impurities")
        self.instance.reason = self.cleaned_data.get("reason", "")
        return self.instance
