from typing import Any

from django import forms
from django.conf import settings
from django.utils.translation import gettext_lazy as _

from apps.core.forms import ModelForm, Section
from apps.core.schema_forms import SchemaFields
from apps.core.times import zone_names
from apps.sites.models import Site
from apps.sites.services import CONDITION_FIELDS

IDENTITY = ("code", "name", "time_zone", "measurement", "type", "area")
LOCATION = ("address", "altitude_m", "latitude", "longitude")
SAMPLING = (
    "sampling",
    "inlet_height_m",
    "line_material",
    "line_length_m",
    "filter_material",
    "residence_time_s",
    "sampling_notes",
)


def add_conditions(form: SchemaFields, initial: dict[str, Any]) -> Section:
    """Add the fields of a site's ranges to a form, and return their section."""
    (section,) = form.add_schema("conditions", CONDITION_FIELDS, "", initial, _("Conditions over a year"))
    section.help = _(
        "EN 14626 Table 5 and EN 14662-3 Table 8. For a range left empty, budgets take that of the type test."
    )
    return section


class SiteForm(SchemaFields, ModelForm):
    time_zone = forms.ChoiceField(
        label=_("Time zone"),
        choices=lambda: [(name, name) for name in zone_names()],
        help_text=_("Due dates are days on this clock."),
    )
    units = {
        "latitude": "°N",
        "longitude": "°E",
        "altitude_m": "m",
        "inlet_height_m": "m",
        "line_length_m": "m",
        "residence_time_s": "s",
    }

    class Meta(ModelForm.Meta):
        model = Site
        fields = (*IDENTITY, *LOCATION, *SAMPLING)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # “Correct the code” changes it, and keeps the former one for stations and printed labels.
        self.fields["code"].disabled = self.instance.pk is not None
        if self.instance.pk is None:
            self.shows_stored_values = False
            newest = Site.objects.order_by("pk").last()
            self.initial["time_zone"] = newest.time_zone if newest else settings.TIME_ZONE
        conditions = add_conditions(self, self.instance.conditions)
        if self.instance.pk:
            dated = _(
                "A change here holds from today. For an earlier day or a slip, use the site's history of conditions."
            )
            conditions.help = f"{conditions.help} {dated}"
        self.layout = [
            Section(_("Site"), IDENTITY),
            Section(_("Location"), LOCATION),
            Section(_("Sampling system"), SAMPLING),
            conditions,
        ]

    def site(self) -> Site:
        self.instance.conditions = self.schema_data("conditions")
        return self.instance
