from typing import Any

from django import forms
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from apps.analysers.models import AnalyserModel
from apps.certificates.approvals import series
from apps.certificates.approvals.models import Campaign, DesignChange, TypeTest
from apps.certificates.approvals.services import Entry
from apps.core.display import quantity
from apps.core.fields import MAX_ATTACHMENT_MB, DateInput, reason_field, text_area
from apps.core.forms import Form, ModelForm, Section
from apps.core.schema_forms import SchemaFields
from apps.metrology.errors import InputError
from apps.metrology.type_approval import PROGRAMMES, conditions
from apps.metrology.type_approval.spec import Procedure

TERMS = ("code", "model", "measurement", "calibration_gas_percent", "separate_ports")
GENERAL = (
    "laboratory",
    "manufacturer_address",
    "application",
    "restrictions",
    "notes",
    "supplementary",
    "bibliography",
)
DESCRIPTION = ("principle", "set_up", "specifications", "field_site")
_OPTIONS = {
    "unit": _("Unit"),
    "time_zone": _("Time zone"),
    "date_order": _("Dates: dmy, mdy or ymd"),
    "decimal": _("Decimal: point or comma"),
    "stamps": _("Times mark: end or start"),
    "sheet": _("Sheet"),
}
_LISTS = {
    "missing": _("No-data values"),
    "valid_flags": _("Flags that mean valid"),
    "where": _("Rows: COLUMN=VALUE"),
}
# Asked only when the reader cannot do without them.
_RARE = ("encoding", "repeated_hour", "skipped_hour", "duplicates", "date_column", "time_column", "flag_column")


class CampaignForm(ModelForm):
    analysers = forms.CharField(label=_("Serial numbers"), widget=text_area(), help_text=_("Two or more, one a line."))
    units = {"calibration_gas_percent": "%"}
    layout = (
        Section(_("Campaign"), (*TERMS, "analysers", "follow_model_range")),
        Section(_("For the report"), GENERAL, _("These can be filled in later.")),
        Section(_("The analyser and the field site"), DESCRIPTION),
    )

    class Meta(ModelForm.Meta):
        model = Campaign
        fields = (*TERMS, *GENERAL, *DESCRIPTION)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["model"].queryset = AnalyserModel.objects.filter(standard__in=PROGRAMMES)  # type: ignore[attr-defined]
        self.fields["model"].help_text = _("Add it under Analyser models first, with its certification range.")
        if self.instance.pk:
            self.fields["model"].disabled = True
            self.initial["analysers"] = "\n".join(map(str, self.instance.specimens.all()))
            if self.instance.model_range != self.instance.range_max:
                self._offer_model_range(self.instance)

    def _offer_model_range(self, campaign: Campaign) -> None:
        unit = campaign.method.unit
        self.fields["follow_model_range"] = forms.BooleanField(
            label=_("Take over the model's range, 0 to %s") % quantity(campaign.model_range, unit),
            required=False,
            help_text=_("The campaign tests 0 to %s. Its results are judged again, and an approval is suspended.")
            % quantity(campaign.range_max, unit),
        )

    def clean_analysers(self) -> list[str]:
        return [line.strip() for line in self.cleaned_data["analysers"].splitlines() if line.strip()]


class ChangeForm(ModelForm):
    retests = forms.MultipleChoiceField(
        label=_("Tests to repeat"),
        required=False,
        widget=forms.CheckboxSelectMultiple,
        help_text=_("For type 2 only. With none ticked, all are repeated."),
    )

    class Meta(ModelForm.Meta):
        model = DesignChange
        fields = ("type", "changed_on", "description", "assessment", "retests")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        procedures = PROGRAMMES[self.instance.model.standard].procedures
        self.fields["retests"].choices = [(key, _(one.label)) for key, one in procedures.items()]  # type: ignore[attr-defined]


class ApprovalForm(Form):
    reason = reason_field(
        False, label=_("Remarks"), help_text=_("If there are deviations, say why they are acceptable.")
    )


class ResultForm(SchemaFields, Form):
    analyser = forms.ChoiceField(label=_("Analyser"))
    performed_on = forms.DateField(label=_("Finished on"), widget=DateInput(), initial=timezone.localdate)

    def __init__(self, campaign: Campaign, procedure: Procedure, earlier: TypeTest | None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.campaign, self.procedure, self.earlier = campaign, procedure, earlier
        serials = [("", ""), *((str(one), str(one)) for one in campaign.specimens.all())]
        self.fields["analyser"] = forms.ChoiceField(label=_("Analyser"), choices=serials)
        if procedure.paired:
            self.fields["partner"] = forms.ChoiceField(label=_("The analyser beside it"), choices=serials)
        if earlier:
            self.fields["reason"] = reason_field(label=_("Why it is corrected or repeated"))
            self.initial.update({"analyser": str(earlier.specimen), "partner": str(earlier.partner)})
            self.initial["performed_on"] = earlier.performed_on
        unit, setup = campaign.method.unit, conditions.fields(campaign.programme, procedure)
        readings = self.add_schema("data", procedure.fields, unit, earlier.data if earlier else {}, _("Readings"))
        self.boxes = [name for name, field in self.fields.items() if "data-readings" in field.widget.attrs]
        self.layout = [
            Section("", ("analyser", "partner", "performed_on", "reason")),
            *(self._add_files() if procedure.series else self._add_table()),
            *readings,
            *self.add_schema(
                "conditions", setup, unit, earlier.conditions if earlier else self._usual(), _("Conditions")
            ),
        ]

    def _usual(self) -> dict[str, Any]:
        """The set-up of the last test of this stage. What has to be observed each time is left empty."""
        alike = [
            key for key, one in self.campaign.programme.procedures.items() if one.in_field == self.procedure.in_field
        ]
        last = self.campaign.tests.filter(test__in=alike).values_list("conditions", flat=True).last() or {}
        kept = {
            name: last[name]
            for name in ("equipment", "settings", "gas", "gas_percent", "test_gas", "zero_gas")
            if name in last
        }
        return kept | {
            name: {"set": seen["set"]} for name, seen in last.items() if isinstance(seen, dict) and "set" in seen
        }

    def _add_table(self) -> list[Section]:
        if not self.boxes:
            return []
        self.fields["table"] = forms.FileField(label=_("Table of readings"), required=False)
        for name in ("sheet", "decimal"):
            self.fields[name] = forms.CharField(label=_OPTIONS[name], required=False)
        about = _("Choose a CSV or xlsx file. Then, in each box of readings below, type the name of its column.")
        return [Section(_("From a file"), ["table"], about, [(_("If the file does not say"), ["sheet", "decimal"])])]

    def _upload(self, name: str) -> Any:
        if self.cleaned_data[name].size > MAX_ATTACHMENT_MB * 2**20:
            raise InputError(name, _("The file is larger than %d MB.") % MAX_ATTACHMENT_MB)
        return self.cleaned_data[name]

    def _fill_from_table(self) -> list[str]:
        """Puts each named column's readings in place of its name, and says what was read."""
        typed, upload = self.cleaned_data, self._upload("table")
        texts = {name: typed[name] for name in self.boxes if typed[name]}
        try:
            filled = series.TABLE_READERS[0](upload, typed, self.campaign.method, texts)
        except InputError as error:
            placed = {name if name in self.fields else "table": text for name, text in error.errors.items()}
            raise InputError.of(placed) from None
        if not filled:
            raise InputError("table", gettext("No box of readings below names a column of this file."))
        typed |= {name: "\n".join(f"{one:f}" for one in readings) for name, (readings, _remark) in filled.items()}
        return [remark for _readings, remark in filled.values()]

    def _add_files(self) -> list[Section]:
        fields: dict[str, forms.Field] = {
            "file": forms.FileField(label=_("Logger file"), required=False),
            "column": forms.CharField(label=_("Column"), required=False),
        }
        if self.procedure.paired:
            fields["second_file"] = forms.FileField(label=_("The other analyser's file, if separate"), required=False)
            fields["second_column"] = forms.CharField(label=_("The other analyser's column"), required=False)
        options = {name: forms.CharField(label=label, required=False) for name, label in (_OPTIONS | _LISTS).items()}
        self.fields |= fields | options
        for name in (name for name in _RARE if self.data.get(name)):
            self._ask(name)
        about = _("A file of up to %d MB with dates and times replaces the long columns below.") % MAX_ATTACHMENT_MB
        names = list(options)
        rows: list[Any] = [(_("If the file does not say") if not i else "", names[i : i + 3]) for i in (0, 3, 6)]
        return [Section(_("From a file"), [*fields, *_RARE], about, rows)]

    def _ask(self, option: str) -> None:
        self.fields[option] = forms.CharField(label=option.replace("_", " ").capitalize(), required=False)

    def _read(self, file: str, column: str) -> series.Logged:
        upload, typed = self._upload(file), self.cleaned_data
        options = {name: typed.get(name) for name in (*_OPTIONS, *_RARE)} | {"column": typed[column]}
        options |= {name: [part.strip() for part in typed[name].split(";") if part.strip()] for name in _LISTS}
        try:
            return series.READERS[0](upload, options, self.campaign.method)
        except InputError as error:
            option, message = next(iter(error.errors.items()))
            if option in _RARE:
                self._ask(option)
            raise InputError(
                column if option == "column" else option if option in self.fields else file, message
            ) from None

    def entry(self) -> Entry:
        typed = self.cleaned_data
        from_table = self._fill_from_table() if typed.get("table") else []
        data = self.schema_data("data")
        # A set point offered by the form is no observation.
        setup = {
            k: v for k, v in self.schema_data("conditions").items() if not isinstance(v, dict) or set(v) != {"set"}
        }
        entry = Entry(
            self.procedure.key, typed["analyser"], typed["performed_on"], data, setup, typed.get("partner", "")
        )
        entry.supersedes, entry.reason = self.earlier, typed.get("reason", "")
        if from_table:
            entry.understood, entry.uploads = from_table, [(typed["table"].name, typed["table"])]
        if typed.get("second_file") and not typed["file"]:
            raise InputError("file", gettext("Choose the first analyser's file too."))
        if typed.get("file"):
            logs = self._logs()
            data |= series.columns(self.procedure, logs)
            entry.understood = list(dict.fromkeys(line for one in logs for line in one.understood))
            entry.uploads = [(typed[name].name, typed[name]) for name in ("file", "second_file") if typed.get(name)]
        return entry

    def _logs(self) -> list[series.Logged]:
        logs = [self._read("file", "column")]
        if self.procedure.paired:
            logs.append(self._read("second_file" if self.cleaned_data["second_file"] else "file", "second_column"))
            if logs[0].values == logs[1].values:
                raise InputError("second_column", gettext("This is the first analyser's series again."))
        return logs
