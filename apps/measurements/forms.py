from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from apps.analysers.models import Analyser
from apps.core.fields import DateInput, LocalTimeField, reason_field
from apps.core.forms import Form, ModelForm
from apps.measurements.aggregates import check_days
from apps.measurements.clock import standard_time
from apps.measurements.models import Feed, FlaggedSpan
from apps.metrology.errors import InputError

PERIODS = {
    "year": _("Annual mean"),
    "day": _("Daily mean"),
    "day_max_8h": _("Daily maximum 8-hour mean"),
    "running_8h": _("Running 8-hour mean"),
    "hour": _("Hourly mean"),
}


class DaysForm(Form):
    """`from` and `to`, both inclusive."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name, label in (("from", _("First day")), ("to", _("Last day"))):
            self.fields[name] = forms.DateField(label=label, widget=DateInput())

    def clean(self) -> None:
        if not self.errors:
            try:
                check_days(self.cleaned_data["from"], self.cleaned_data["to"])
            except InputError as error:
                self.add_input_error(error)


class AveragesForm(DaysForm):
    period = forms.ChoiceField(label=_("Average"), choices=PERIODS)


class FlagForm(Form):
    start = LocalTimeField(label=_("From"))
    end = LocalTimeField(label=_("To"))
    kind = forms.ChoiceField(label=_("Flag"), choices=FlaggedSpan.Kind.choices, widget=forms.RadioSelect)
    reason = reason_field()

    def __init__(self, *args: Any, analyser: Analyser, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        stay = analyser.installations.select_related("site").last()
        zone = standard_time(stay.site if stay else None)
        for name in ("start", "end"):
            field: Any = self.fields[name]
            field.use_zone(zone)
            field.help_text = _("Standard time (%s), as on the plot.") % zone


class FeedForm(ModelForm):
    units = {"silent_after_minutes": _("minutes")}

    class Meta(ModelForm.Meta):
        model = Feed
        fields = ("drift_correction", "follow_checks", "silent_after_minutes")
