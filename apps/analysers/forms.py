from typing import Any

from django import forms
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers.methods import method_choices
from apps.analysers.models import Analyser, AnalyserModel, Installation
from apps.analysers.services import characteristic_fields
from apps.core.fields import LocalTimeField, reason_field
from apps.core.forms import Form, ModelForm, Section
from apps.core.schema_forms import SchemaFields
from apps.metrology.inputs import Field
from apps.metrology.uncertainty.schema import CONDITIONS
from apps.sites.models import Manifold, Site
from apps.sites.selectors import sites_for

IDENTITY = ("manufacturer", "name", "principle", "certification_range")
CERTIFICATE = ("certificate_number", "certificate_issuer", "certificate_date")
UPKEEP = ("consumables_months", "maintenance_months")


class AnalyserModelForm(SchemaFields, ModelForm):
    units = dict.fromkeys(UPKEEP, _("months"))

    class Meta(ModelForm.Meta):
        model = AnalyserModel
        fields = (*IDENTITY, *CERTIFICATE, *UPKEEP)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        model, unit = self.instance, self.instance.method.unit
        self.fields["certification_range"].unit = unit  # type: ignore[attr-defined]
        results = self.add_schema("characteristics", characteristic_fields(model.standard), unit, model.characteristics)
        results[0].title = _("Results of the type test")
        results[0].help = _("A budget needs all of them. Where two analysers were tested, enter the worse result.")
        ends = [Field(f.name, f.label, "group", fields=f.fields[:2]) for f in CONDITIONS.get(model.standard, ())]
        (ranges,) = self.add_schema(
            "tested_ranges", ends, unit, model.approved_ranges, _("Conditions of the type test")
        )
        self.layout = [
            Section(_("Model"), IDENTITY),
            Section(_("Type-approval certificate"), CERTIFICATE),
            Section(_("Upkeep"), UPKEEP, _("As the manufacturer requires. Without an interval, nothing falls due.")),
            *results,
            ranges,
        ]

    def analyser_model(self) -> AnalyserModel:
        self.instance.characteristics = self.schema_data("characteristics")
        self.instance.tested_ranges = self.schema_data("tested_ranges")
        return self.instance


class AtSite(Form):
    """A form whose time of installation is on the clock of the site chosen in it."""

    def use_zone_of_site(self) -> None:
        field = self.fields["installed_at"]
        chosen = Site.objects.filter(code=str(self["site"].value() or "").replace("\0", "")).first()
        if chosen and isinstance(field, LocalTimeField):
            field.use_zone(chosen.zone)
        field.help_text = _("On the site's clock.")


def _site_field(**options: Any) -> forms.ModelChoiceField[Site]:
    return forms.ModelChoiceField(Site.objects.all(), label=_("Site"), to_field_name="code", **options)


class AnalyserForm(ModelForm):
    class Meta(ModelForm.Meta):
        model = Analyser
        fields = ("code", "standard", "model", "serial_number", "range_max", "without_filter", "notes")

    standard = forms.ChoiceField(label=_("Method"), choices=method_choices)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["range_max"].unit = _("in the method's unit")  # type: ignore[attr-defined]
        if self.instance.pk:
            self.fields["code"].disabled = self.fields["standard"].disabled = True
            self.fields["range_max"].unit = self.instance.method.unit  # type: ignore[attr-defined]
            if not self.instance.method.filter_optional:
                del self.fields["without_filter"]


class NewAnalyserForm(AnalyserForm, AtSite):
    site = _site_field(required=False, empty_label=_("None: it is a spare"))
    installed_at = LocalTimeField(label=_("Installed at"), required=False)
    layout = [
        Section(_("Analyser"), AnalyserForm.Meta.fields),
        Section(
            _("Installation"),
            ("site", "installed_at"),
            _("A site needs this time, from which due dates count. It must lie before any check that you import."),
        ),
    ]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.use_zone_of_site()


class InstallForm(AtSite):
    site = _site_field()
    installed_at = LocalTimeField(label=_("Installed at"), initial=timezone.now)
    note = reason_field(required=False, label=_("Note"))

    def __init__(self, user: User, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["site"].queryset = sites_for(user)  # type: ignore[attr-defined]
        self.use_zone_of_site()


class TimedForm(Form):
    """Something that happened to an analyser at a time, for a reason."""

    at = LocalTimeField(label=_("When"), initial=timezone.now)
    reason = reason_field()

    def __init__(self, analyser: Analyser, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["at"].use_zone(analyser.zone)  # type: ignore[attr-defined]

    def field_for(self, path: str) -> str | None:
        return super().field_for("at" if path.endswith("_at") else path)


class SwapForm(TimedForm):
    spare = forms.ModelChoiceField(Analyser.objects.none(), label=_("Spare to install"), to_field_name="code")
    field_order = ["spare"]

    def __init__(self, analyser: Analyser, *args: Any, **kwargs: Any) -> None:
        super().__init__(analyser, *args, **kwargs)
        spares = Analyser.objects.filter(site=None, standard=analyser.standard)
        self.fields["spare"].queryset = spares  # type: ignore[attr-defined]
        self.fields["spare"].help_text = _("To list a spare here, add an analyser of this method without a site.")


class InstallationForm(Form):
    installed_at = LocalTimeField(label=_("Installed at"))
    removed_at = LocalTimeField(label=_("Removed at"), required=False)
    own_inlet = forms.BooleanField(
        label=_("It has an inlet of its own, and does not draw from the site's manifold"),
        required=False,
        help_text=_("It then owes no manifold tests, and their failure does not put its data in doubt."),
    )
    reason = reason_field()

    def __init__(self, installation: Installation, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name in ("installed_at", "removed_at"):
            self.fields[name].initial = getattr(installation, name)
            self.fields[name].use_zone(installation.site.zone)  # type: ignore[attr-defined]
        if Manifold.objects.filter(site=installation.site_id).exists() and not installation.analyser.method.stack:
            self.fields["own_inlet"].initial = installation.manifold_id is None
        else:
            del self.fields["own_inlet"]
