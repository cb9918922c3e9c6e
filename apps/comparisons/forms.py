from decimal import Decimal
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers.selectors import analysers_for
from apps.comparisons import sheets
from apps.comparisons.models import CRITERIA_FIELDS, Comparison, Compound, Level, Participant
from apps.comparisons.services.results import Entry
from apps.core.display import quantity
from apps.core.fields import NumberField, NumbersAsText, reason_field, text_area
from apps.core.forms import Form, ModelForm, Section
from apps.metrology import units
from apps.metrology.inputs import Field
from apps.metrology.numbers import show

LEVEL_ROWS = 24
_RESULT_PARTS = ("replicates", "mean", "expanded_uncertainty")


class _Changed(ModelForm):
    """Asks for a reason once the thing exists."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.instance.pk:
            self.fields["reason"] = reason_field(False, label=_("Reason for the change"))

    @property
    def why(self) -> str:
        return self.cleaned_data.get("reason", "")


class ComparisonForm(_Changed):
    class Meta(ModelForm.Meta):
        model = Comparison
        fields = ("code", "title", "organiser", "held_on", "replicates", "description", "source")


class CompoundForm(_Changed):
    unit = forms.ChoiceField(
        label=_("Unit"), choices=[(u, u) for u in (units.UG_M3, units.MG_M3, units.PPB, units.PPM)]
    )
    units = {"repeatability_percent": "%"}
    layout = [
        Section(names=["name", "unit", "basis"]),
        Section(
            _("The organiser's own criteria"),
            CRITERIA_FIELDS,
            _("In the compound's unit. σ, the standard deviation for proficiency assessment, gives the z-scores."),
        ),
    ]

    class Meta(ModelForm.Meta):
        model = Compound
        fields = ("name", "unit", "basis", *CRITERIA_FIELDS)


class LevelForm(_Changed):
    class Meta(ModelForm.Meta):
        model = Level
        fields = ("series", "name", "value", "standard_uncertainty")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        self.units = dict.fromkeys(("value", "standard_uncertainty"), kwargs["instance"].compound.unit)
        super().__init__(*args, **kwargs)


class ParticipantForm(_Changed):
    class Meta(ModelForm.Meta):
        model = Participant
        fields = ("name", "code", "analyser")

    def __init__(self, user: User, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        field: Any = self.fields["analyser"]
        field.queryset = analysers_for(user)
        field.help_text = _("It shows the result, and an action state opens a non-conformity.")


class LevelsForm(Form):
    """A series' levels. A row's fields are named like `3.value`."""

    series = forms.CharField(label=_("Series"), max_length=30)
    given_as = forms.ChoiceField(label=_("Uncertainties are given as"))

    def __init__(self, compound: Compound, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.compound = compound
        field: Any = self.fields["given_as"]
        field.choices = [
            ("u", _("standard (k = 1), in %s") % compound.unit),
            ("u%", _("standard (k = 1), in % of the value")),
            ("U", _("expanded (k = 2), in %s") % compound.unit),
            ("U%", _("expanded (k = 2), in % of the value")),
        ]
        self.rows = [str(n) for n in range(1, LEVEL_ROWS + 1)]
        for row in self.rows:
            self.fields[f"{row}.name"] = forms.CharField(label=_("Level"), max_length=30, required=False)
            self.fields[f"{row}.value"] = NumberField(compound.unit, label=_("Reference value"), required=False)
            self.fields[f"{row}.standard_uncertainty"] = NumberField(label=_("Uncertainty"), required=False)
        lines: list[Any] = [(row, self._names(row)) for row in self.rows]
        self.layout = [Section(names=["series", "given_as"], rows=lines, spare_from=6)]

    @staticmethod
    def _names(row: str) -> list[str]:
        return [f"{row}.{name}" for name in ("name", "value", "standard_uncertainty")]

    def _used(self) -> list[str]:
        return [row for row in self.rows if any(str(self[name].data or "").strip() for name in self._names(row))]

    def clean(self) -> None:
        for name in (name for row in self._used() or self.rows[:1] for name in self._names(row)):
            if self.cleaned_data.get(name, 0) in ("", None):
                self.add_error(name, _("This field is required."))

    def levels(self) -> list[tuple[Level, str]]:
        series, given_as, found = self.cleaned_data["series"], self.cleaned_data["given_as"], []
        for row in self._used():
            name, value, uncertainty = (self.cleaned_data[name] for name in self._names(row))
            exact = Decimal(str(uncertainty)) / (2 if "U" in given_as else 1)
            exact *= Decimal(str(value)) / 100 if "%" in given_as else 1
            level = Level(
                compound=self.compound, series=series, name=name, value=value, standard_uncertainty=float(exact)
            )
            found.append((level, row))
        return found


class GridForm(Form):
    """One participant's results for a compound. A row's fields are named by the level's id, like `7.mean`."""

    def __init__(self, participant: Participant, compound: Compound, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.participant, self.levels, self.unit = participant, list(compound.levels.all()), compound.unit
        current = {one.level_id: one for one in participant.results.filter(state="current", level__compound=compound)}
        for level in self.levels:
            self._add_row(level, current.get(level.pk))
        if current or self.is_bound:
            self.fields["reason"] = reason_field(
                False, help_text=_("Needed when a stored result is changed or cleared.")
            )

    def _add_row(self, level: Level, stored: Any) -> None:
        fields = {
            "replicates": NumbersAsText(
                Field("replicates", "Replicates", "readings"), label=_("Replicates"), max_length=4000, required=False
            ),
            "mean": NumberField(label=_("Mean"), required=False),
            "expanded_uncertainty": NumberField(label=_("U (k = 2)"), required=False),
            "seen": forms.IntegerField(widget=forms.HiddenInput, initial=stored.pk if stored else 0),
        }
        for name, field in fields.items():
            field.widget.attrs["aria-label"] = f"{level.series} {level.name}: {field.label}"
            self.fields[f"{level.pk}.{name}"] = field
        if stored:
            values = stored.values | {"replicates": "; ".join(map(show, stored.replicates))}
            self.initial.update({f"{level.pk}.{name}": value for name, value in values.items()})

    def grid(self) -> list[tuple[Level, str, list[Any]]]:
        return [
            (level, quantity(level.value), [self[f"{level.pk}.{name}"] for name in _RESULT_PARTS])
            for level in self.levels
        ]

    def entries(self) -> list[Entry]:
        found = []
        for level in self.levels:
            values = {name: self.cleaned_data[f"{level.pk}.{name}"] for name in _RESULT_PARTS}
            given = None if all(value in ("", None) for value in values.values()) else values
            seen = self.cleaned_data[f"{level.pk}.seen"]
            # A row left empty says nothing about a result that has come in since.
            if given or seen:
                found.append(Entry(self.participant, level, given, str(level.pk), seen))
        return found


class ImportForm(Form):
    file = forms.FileField(label=_("File"), required=False, help_text=_("CSV or xlsx, up to %d MB.") % sheets.MAX_MB)
    text = forms.CharField(
        label=_("Or paste the table, with its column names"), required=False, strip=False, widget=text_area(8)
    )
    decimal = forms.ChoiceField(
        label=_("Decimal mark"),
        required=False,
        choices=[("", _("As the table shows")), ("point", _("Point")), ("comma", _("Comma"))],
    )
    sheet = forms.CharField(label=_("Sheet of a workbook"), max_length=100, required=False)
    encoding = forms.ChoiceField(
        label=_("Encoding"),
        required=False,
        choices=[
            ("", _("As the file shows")),
            *((n, n) for n in ("utf-8", *(f"cp125{n}" for n in "0123457"), "mac-roman")),
        ],
    )
    reason = reason_field(False, help_text=_("Needed when the table changes a stored result."))
    layout = [Section(names=["file", "text", "reason"]), Section(_("If AirQA asks"), ["decimal", "sheet", "encoding"])]

    def clean(self) -> None:
        file, text = self.cleaned_data.get("file"), self.cleaned_data.get("text", "")
        if not self.errors and bool(file) == bool(text.strip()):
            raise forms.ValidationError(_("Choose a file or paste a table, one of the two."))
        if (file.size if file else len(text)) > sheets.MAX_MB * 2**20:
            raise forms.ValidationError(_("The limit is %d MB. Split the table.") % sheets.MAX_MB)

    def read(self, comparison: Comparison) -> tuple[list[Entry], list[str]]:
        given = self.cleaned_data
        if given["file"]:
            options = {name: given[name] for name in ("decimal", "sheet", "encoding")}
            return sheets.read(comparison, given["file"].read(), **options)
        return sheets.read(comparison, given["text"].encode(), decimal=given["decimal"], encoding="utf-8")
