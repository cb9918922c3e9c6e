from datetime import date, datetime, timedelta, tzinfo
from typing import Any

from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator
from django.utils.translation import gettext_lazy as _

from apps.analysers.models import Analyser
from apps.control_charts.models import SetUp
from apps.core.fields import DateInput, LocalTimeField, NumberField
from apps.core.forms import Form, ModelForm, Section
from apps.core.times import start_of
from apps.metrology.control_charts import spread
from apps.metrology.control_charts.run_lengths import IN_CONTROL, SHIFT

PARAMETERS = ("basis", "floor", "n", "target_readings", "smoothing", "k", "cusum_k", "cusum_h", "every_signal_alerts")
# Each with its unit; {} is the method's.
FIGURES = {
    "u_noise": (_("Instability: noise"), "{}"),
    "u_drift": (_("Instability: drift between checks"), "{}"),
    "u_temp": (_("Temperature (components only)"), "{}"),
    "u_volt": (_("Voltage"), "{}"),
    "u_pres": (_("Pressure"), "{}"),
    "u_others": (_("Others"), "{}"),
    "temp_coefficient": (_("Temperature dependence"), "{}/K"),
    "temp_min": (_("Lowest temperature"), "°C"),
    "temp_max": (_("Highest temperature"), "°C"),
    "temp_adjusted": (_("Temperature at adjustment"), "°C"),
    "alarm_limit": (_("Fixed alarm limit, either side"), "{}"),
    "stated": (_("Stated Sₐₘₛ"), "{}"),
}
_YEARS = [MinValueValidator(date(1900, 1, 1)), MaxValueValidator(date(2999, 1, 1))]


class PeriodForm(Form):
    since = forms.DateField(label=_("From"), required=False, widget=DateInput(), validators=_YEARS)
    until = forms.DateField(label=_("To"), required=False, widget=DateInput(), validators=_YEARS)

    def clean(self) -> None:
        since, until = self.cleaned_data.get("since"), self.cleaned_data.get("until")
        if since and until and until < since:
            self.add_error("until", _("Must not be before the first day."))

    def instants(self, zone: tzinfo) -> tuple[datetime | None, datetime | None]:
        """Whole days on the site's clock, the last one included."""
        since, until = self.cleaned_data.get("since"), self.cleaned_data.get("until")
        return since and start_of(since, zone), until and start_of(until + timedelta(days=1), zone)


class SetUpForm(ModelForm):
    valid_from = LocalTimeField(label=_("Applies from"), required=False)
    layout = [
        Section(_("Sₐₘₛ"), ["basis", "floor"], _("Fill in only the figures of the basis that you choose.")),
        Section(_("Components or performance figures"), spread.COMPONENTS, _("Each as a standard deviation.")),
        Section(_("Temperature, for performance figures"), spread.TEMPERATURES, _("As at the site (Annex F).")),
        Section(_("Fixed limits or a stated value"), ["alarm_limit", "stated"]),
        Section(_("Target and rules"), PARAMETERS[2:]),
        Section(_("This version"), ["valid_from", "reason"], _("Without a time it applies from now.")),
    ]

    class Meta(ModelForm.Meta):
        model = SetUp
        fields = (*PARAMETERS, "reason")

    def __init__(self, analyser: Analyser, quantity: str, **options: Any) -> None:
        super().__init__(instance=SetUp(analyser=analyser, quantity=quantity), **options)
        self.fields["valid_from"].use_zone(analyser.zone)  # type: ignore[attr-defined]
        for name, (label, unit) in FIGURES.items():
            self.fields[name] = NumberField(unit.format(analyser.method.unit), label=label, required=False)

    def field_for(self, path: str) -> str | None:
        return super().field_for(path.removeprefix("figures."))

    def set_up(self) -> SetUp:
        given = self.cleaned_data
        self.instance.figures = {name: given[name] for name in FIGURES if given[name] is not None}
        self.instance.valid_from = given["valid_from"]
        return self.instance


class DesignerForm(Form):
    shift = NumberField("Sₐₘₛ", label=_("Shift to find, δ"), min_value=SHIFT[0], max_value=SHIFT[1], initial=1)
    in_control = NumberField(
        label=_("Checks between false alarms, ARL(0)"), min_value=IN_CONTROL[0], max_value=IN_CONTROL[1], initial=500
    )
    n = forms.IntegerField(label=_("Readings averaged in a check, n"), min_value=1, max_value=100, initial=1)
