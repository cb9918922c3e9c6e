from typing import Any

from django import forms
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers.effects import own_open_faults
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
from apps.sites.site_time import use_clock_of_chosen_site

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


class NewAnalyserForm(AnalyserForm):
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
        likely_site = Site.objects.first()
        zone = likely_site.zone if likely_site else timezone.get_default_timezone()
        use_clock_of_chosen_site(self, "installed_at", zone)


def _return_field() -> forms.BooleanField:
    return forms.BooleanField(
        label=_("It works again: return it to service"),
        required=False,
        help_text=_("Otherwise it stays out of service, and its readings there do not count."),
    )


class InstallForm(Form):
    site = _site_field()
    installed_at = LocalTimeField(label=_("Installed at"), initial=timezone.now)
    return_to_service = _return_field()
    note = reason_field(required=False, label=_("Note"))

    def __init__(self, user: User, analyser: Analyser, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        sites = self.fields["site"].queryset = sites_for(user)  # type: ignore[attr-defined]
        likely_site = analyser.shown_site or sites.first()
        use_clock_of_chosen_site(self, "installed_at", likely_site.zone if likely_site else analyser.zone)
        if not analyser.out_of_service:
            del self.fields["return_to_service"]


class TimedForm(Form):
    """Something that happened to an analyser at a time, for a reason."""

    at = LocalTimeField(label=_("When"), initial=timezone.now)
    reason = reason_field()

    def __init__(self, analyser: Analyser, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # A spare has no site, and whoever enters this is most likely where it stood last.
        last_stay = None if analyser.site_id else analyser.installations.select_related("site").last()
        self.fields["at"].use_zone(last_stay.site.zone if last_stay else analyser.zone)  # type: ignore[attr-defined]

    def field_for(self, path: str) -> str | None:
        return super().field_for("at" if path.endswith("_at") else path)


class SpareField(forms.ModelChoiceField):
    def label_from_instance(self, spare: Any) -> str:
        troubles = [str(_("out of service"))] if spare.out_of_service else []
        if any(own_open_faults(channel) for channel in spare.instrument.channels.all()):
            troubles.append(str(_("has an open fault")))
        return f"{spare.code} – {', '.join(troubles)}" if troubles else spare.code


class SwapForm(TimedForm):
    spare = SpareField(Analyser.objects.none(), label=_("Spare to install"), to_field_name="code")
    return_to_service = _return_field()
    field_order = ["spare", "at", "return_to_service"]

    def __init__(self, analyser: Analyser, *args: Any, **kwargs: Any) -> None:
        super().__init__(analyser, *args, **kwargs)
        spares = Analyser.objects.filter(site=None, standard=analyser.standard).order_by("out_of_service", "code")
        self.fields["spare"].queryset = spares.prefetch_related("instrument__channels__stored_status")  # type: ignore[attr-defined]
        self.fields["spare"].help_text = _("To list a spare here, add an analyser of this method without a site.")
        if spares.filter(out_of_service=True).exists():
            self.fields["return_to_service"].label = _("The spare was out of service and works again: return it")
        else:
            del self.fields["return_to_service"]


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
