import re
from datetime import tzinfo
from typing import Any
from uuid import uuid4

from django import forms
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from apps.analysers.models import Analyser
from apps.core.fields import LocalTimeField, NumberField, reason_field, text_area
from apps.core.forms import Form, ModelForm, Section
from apps.core.schema_forms import SchemaFields
from apps.core.times import instants
from apps.metrology import units
from apps.metrology.errors import InputError
from apps.metrology.inputs import MAX_TEXT, Values
from apps.metrology.methods.iso14385_2 import EXTRACTIVE, IN_SITU
from apps.metrology.numbers import show
from apps.metrology.surveillance import monitor, pairs
from apps.surveillance.models import CalibrationFunction, Remedy, SurveillanceTest
from apps.surveillance.pasted_pairs import PastedPairs

MOUNTINGS = {EXTRACTIVE: _("Extractive"), IN_SITU: _("In situ")}
_UNITS = {units.MG_M3: "mg/m³", units.PPM: "ppm (µmol/mol)", units.PERCENT: _("% by volume (CO2 only)")}


class DetailsForm(Form):
    gas = forms.ChoiceField(label=_("Gas"), choices=[("", ""), *((gas, gas) for gas in monitor.MOLAR_MASS)])
    unit = forms.ChoiceField(label=_("Unit"), choices=[("", ""), *_UNITS.items()])
    mounting = forms.ChoiceField(label=_("Type"), choices=[("", ""), *MOUNTINGS.items()])
    range_max = NumberField(label=_("Top of the measuring range"))
    maintenance_days = forms.IntegerField(
        label=_("Maintenance interval"), help_text=_("Zero and span are never checked less often (6.5.2).")
    )
    sigma0 = NumberField(
        label=_("Required uncertainty, σ0"),
        help_text=_("As a standard deviation. Divide a 95 % confidence interval by 1.96."),
    )
    reference_oxygen = NumberField(
        "%", label=_("Reference oxygen"), required=False, help_text=_("Leave empty if values are not corrected for it.")
    )
    reason = reason_field(required=False)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        own = _("in its unit")
        for name, unit in {"maintenance_days": _("days"), "range_max": own, "sigma0": own}.items():
            self.fields[name].unit = unit  # type: ignore[attr-defined]


class FunctionForm(ModelForm):
    performed_at = LocalTimeField(label=_("In force from"))

    class Meta(ModelForm.Meta):
        model = CalibrationFunction
        fields = ("performed_at", *CalibrationFunction.CONTENT)

    def __init__(self, analyser: Analyser, old: CalibrationFunction | None, **kwargs: Any) -> None:
        self.units = dict.fromkeys(("intercept", "valid_min", "valid_max"), analyser.method.unit)
        self.units["sampling_minutes"] = _("minutes")
        initial = {name: getattr(old, name) for name in self.Meta.fields} if old else {}
        super().__init__(instance=CalibrationFunction(analyser=analyser, supersedes=old), initial=initial, **kwargs)
        self.fields["performed_at"].use_zone(analyser.zone)  # type: ignore[attr-defined]
        if old:
            self.fields["performed_at"].initial = old.performed_at
            self.fields["reason"] = reason_field(label=_("Reason for the correction"))

    def function(self) -> CalibrationFunction:
        self.instance.reason = self.cleaned_data.get("reason", "")
        return self.instance


class RemedyForm(Form):
    cause = forms.CharField(label=_("Cause of the failure"), max_length=2000, widget=text_area())
    action = forms.CharField(label=_("What was done about it"), max_length=2000, widget=text_area())
    performed_at = LocalTimeField(label=_("Put right at"))

    def __init__(self, test: SurveillanceTest, old: Remedy | None, **kwargs: Any) -> None:
        initial = {name: getattr(old, name) for name in self.base_fields} if old else {}
        super().__init__(initial=initial, **kwargs)
        self.fields["performed_at"].use_zone(test.zone)  # type: ignore[attr-defined]
        if old:
            self.fields["performed_at"].initial = old.performed_at
            self.fields["reason"] = reason_field(label=_("Reason for the correction"))


class ParallelForm(PastedPairs, SchemaFields, Form):
    id = forms.UUIDField(widget=forms.HiddenInput, initial=uuid4)
    pairs = forms.CharField(label=_("Pairs, one a line"), max_length=20_000, widget=text_area(9))
    shows_stored_values = False

    def __init__(
        self, analyser: Analyser, old: SurveillanceTest | None, last: SurveillanceTest | None, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.zone = old.zone if old else analyser.zone
        usual = {key: value for key, value in last.data.items() if key in _USUAL} if last else {}
        given = old.data if old else usual
        self.initial["pairs"] = _as_table(given["pairs"], self.zone) if old else ";".join(_columns(analyser)) + "\n"
        self.fields["pairs"].help_text = _PAIRS_HELP % {"zone": self.zone, "unit": analyser.method.unit}
        self.fields["pairs"].widget.attrs["wrap"] = "off"
        schema = (pairs.RESPONSE_TIME, *pairs.DESCRIPTIONS, pairs.DECISIONS)
        decisions = self.add_schema("data", schema, analyser.method.unit, given)[1]
        decisions.spare_from = 1
        texts = [f"data.{field.name}" for field in pairs.DESCRIPTIONS]
        for name in texts:
            self.fields[name].widget = text_area(2)
            self.fields[name].widget.attrs["maxlength"] = MAX_TEXT
        if old:
            self.fields["reason"] = reason_field(label=_("Reason for the correction"))
        self.layout = [
            Section(_("Parallel measurements (7.2)"), ("pairs", "data.response_time_s")),
            decisions,
            Section(_("For the report (7.6)"), texts),
        ]

    def given(self) -> Values:
        try:
            rows = pairs.split_table(self.cleaned_data["pairs"])
        except InputError as error:
            raise error.under("data.pairs") from None
        for index, row in enumerate(rows):
            row["start"] = self._with_offset(row.get("start", ""), f"data.pairs[{index}].start")
        return self.schema_data("data") | {"pairs": rows}

    def _with_offset(self, text: str, path: str) -> str:
        field = LocalTimeField()
        field.use_zone(self.zone)
        try:
            return field.clean(text.strip()).isoformat()
        except forms.ValidationError as error:
            hint = gettext("An offset such as +01:00 may follow the time.")
            raise InputError(path, " ".join([*error.messages, hint])) from None

    def add_input_error(self, error: InputError) -> None:
        for path, message in list(error.errors.items())[:12]:
            if cell := re.fullmatch(r"data\.pairs\[(\d+)\]\.(.+)", path):
                where = gettext("Pair %(number)d, %(column)s:") % {"number": int(cell[1]) + 1, "column": cell[2]}
                self.add_error("pairs", f"{where} {message}")
            elif path == "id":
                self.add_error(None, gettext("This form was saved once already. Correct that test instead."))
            else:
                self.add_error("pairs" if path == "data.pairs" else self.field_for(path), message)


_USUAL = ("laboratory", "plant", "monitor", "srm")
_PAIRS_HELP = _(
    "Paste from a spreadsheet, below or with the column names. start: such as 2026-03-31 09:00, on the clock of "
    "%(zone)s. coverage_percent: the share of the time with a valid signal. signal and srm: uncorrected means, "
    "in %(unit)s. temperature (°C), pressure (kPa, absolute), moisture and oxygen (%% by volume) are the monitor's: "
    "remove a column that is at standard conditions already. Add srm_temperature and so on for the laboratory's own."
)


def _columns(analyser: Analyser) -> list[str]:
    of_mass = ["temperature", "pressure"] if analyser.method.unit == units.MG_M3 else []
    oxygen = ["oxygen"] if "reference_oxygen" in analyser.details else []
    return [*(field.name for field in pairs.PAIR if field.required), *of_mass, "moisture", *oxygen]


def _as_table(rows: list[Values], zone: tzinfo) -> str:
    def clock(row: Values) -> str:
        local = pairs.start_of(row).astimezone(zone)
        plain = local.replace(tzinfo=None)
        shown = plain if len(instants(plain, zone)) == 1 else local
        return shown.isoformat(" ", "auto" if local.second or local.microsecond else "minutes")

    names = [field.name for field in pairs.PAIR if field.name in rows[0]]
    lines = [names, *([clock(row), *(show(row[name]) for name in names[1:])] for row in rows)]
    return "\n".join(";".join(line) for line in lines)
