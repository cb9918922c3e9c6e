from typing import Any

from django import forms
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.methods import all_methods
from apps.analysers.selectors import analysers_for
from apps.core.forms import Form, Section
from apps.measurements.imports.columns import IGNORE, targets_of
from apps.measurements.imports.models import Upload
from apps.measurements.imports.uploads import MAX_MB
from apps.metrology import units

LISTS = ("missing", "where", "valid_flags")


def wording() -> dict[str, dict[str, str]]:
    """The reader's options that have fixed answers, in plain words."""
    return {
        "date_order": {
            "dmy": _("Day first (31/12/2025)"),
            "mdy": _("Month first (12/31/2025)"),
            "ymd": _("Year first (25/12/31)"),
        },
        "decimal": {"point": _("Decimal point (1.5)"), "comma": _("Decimal comma (1,5)")},
        "stamps": {"end": _("The end of the interval"), "start": _("The start of the interval")},
        "repeated_hour": {"first": _("The first, in summer time"), "second": _("The second, in standard time")},
        "skipped_hour": {"reject": _("Local time: reject the skipped hour")},
        "duplicates": {"first": _("The first row counts"), "last": _("The last row counts")},
        "same_time": {
            "check_first": _("The check; any second one follows the calibration"),
            "calibration_first": _("The calibration"),
        },
        "check_kind": {"zero_span": _("Zero and span check")},
        "unit": {unit: unit for unit in (units.MG_M3, units.UG_M3, units.PPM, units.PPB)},
    }


def _choice(label: str, choices: Any, empty: str = "", **more: Any) -> forms.ChoiceField:
    pairs = list(choices.items()) if isinstance(choices, dict) else [(each, each) for each in choices]
    return forms.ChoiceField(label=label, choices=[("", empty), *pairs], **{"required": False, **more})


def _text(label: str, help_text: str = "") -> forms.CharField:
    return forms.CharField(label=label, help_text=help_text, required=False, max_length=500)


def _subject_fields(user: User, kind: str) -> dict[str, forms.Field]:
    codes = analysers_for(user).values_list("code", flat=True)
    if kind == Upload.Kind.READINGS:
        scaling = {"no": _("Raw: apply the calibrations"), "yes": _("Already adjusted: take them as they are")}
        return {
            "analyser": _choice(_("Analyser"), codes, required=True),
            "adjusted": _choice(_("The readings are"), scaling, required=True),
        }
    if kind == Upload.Kind.CHECKS:
        kinds = {k: _(spec.label) for method in reversed(all_methods().values()) for k, spec in method.checks.items()}
        said = _("As the file says")
        return {"analyser": _choice(_("Analyser"), codes, said), "check_kind": _choice(_("Kind of check"), kinds, said)}
    return {}


class UploadForm(Form):
    def __init__(self, user: User, kind: str, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.limit = MAX_MB[kind]
        self.fields["file"] = forms.FileField(
            label=_("File"), help_text=_("CSV, text, xlsx or Parquet, up to %d MB.") % self.limit
        )
        self.fields |= _subject_fields(user, kind)

    def clean_file(self) -> Any:
        if self.cleaned_data["file"].size > self.limit * 2**20:
            raise forms.ValidationError(_("This is larger than %d MB. Split it into smaller files.") % self.limit)
        return self.cleaned_data["file"]

    def options(self) -> dict[str, Any]:
        return {name: value for name, value in self.cleaned_data.items() if value and name != "file"}


class OptionsForm(Form):
    def __init__(self, user: User, upload: Upload, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.mapping, self.chosen = upload.preview.get("mapping", []), upload.options
        self.initial = {key: "; ".join(v) if key in LISTS else v for key, v in upload.options.items()}
        self.fields |= _subject_fields(user, upload.kind)
        if upload.analyser_id:
            self.fields.pop("analyser", None)
            self._add_series_fields(upload)
        self._add_common_fields(upload)
        general = Section(_("How to read the file"), list(self.fields))
        targets = {IGNORE: _("Leave out")} | {key: target.label for key, target in targets_of(upload.kind).items()}
        for n, column in enumerate(self.mapping):
            self.fields[f"map{n}"] = _choice(column["name"], targets, _("Not recognised"))
            self.fields[f"map{n}"].needed = True  # type: ignore[attr-defined]
            self.initial[f"map{n}"] = column["target"]
        self.layout = [Section(_("Columns"), [f"map{n}" for n in range(len(self.mapping))]), general]

    def _add_series_fields(self, upload: Upload) -> None:
        def column(name: str, label: str, *more: str) -> None:
            known = [*upload.preview.get("columns", []), upload.options.get(name), *more]
            self.fields[name] = _choice(label, dict.fromkeys(filter(None, known)).keys())

        column("column", _("Column of readings"))
        if upload.kind == Upload.Kind.RUN:
            column("set_point", _("Column of set points"))
        column("date_column", _("Column of dates"))
        column("time_column", _("Column of times"))
        column("flag_column", _("Column of flags"), "none")
        several = _("Separate several by semicolons.")
        self.fields["valid_flags"] = _text(_("Flags that mean valid"), several)
        self.fields["missing"] = _text(_("Values that mean no data"), several)
        self.fields["where"] = _text(_("Only rows where"), _("COLUMN=VALUE.") + " " + several)
        self.fields["interval"] = forms.IntegerField(
            label=_("Seconds that a reading covers"), min_value=1, max_value=3600, required=False
        )
        for name, label in (
            ("stamps", _("A time marks")),
            ("duplicates", _("Two values for one time")),
            ("skipped_hour", _("The hour that the clocks skip")),
        ):
            self.fields[name] = _choice(label, wording()[name])

    def _add_common_fields(self, upload: Upload) -> None:
        labels = {
            "unit": _("Unit"),
            "date_order": _("Dates"),
            "decimal": _("Numbers"),
            "repeated_hour": _("The hour that comes twice"),
        }
        if "same_time" in upload.options:
            labels["same_time"] = _("First, of a check and a calibration at one time")
        for name, label in labels.items():
            if (name, upload.kind) != ("unit", Upload.Kind.REGISTER):
                self.fields[name] = _choice(label, wording()[name])
        zones = (
            _("Like Europe/Madrid.") if upload.kind == Upload.Kind.REGISTER else _("If not the site's. Like UTC+01:00.")
        )
        self.fields["time_zone"] = _text(_("Time zone"), zones)
        if len(sheets := upload.preview.get("sheets", [])) > 1:
            self.fields["sheet"] = _choice(_("Sheet"), sheets)
        self.fields["encoding"] = _text(_("Code page"), _("Like cp1250."))

    def clean_encoding(self) -> str:
        try:
            b"a".decode(self.cleaned_data["encoding"] or "utf-8", "ignore")
        except (LookupError, ValueError):
            raise forms.ValidationError(_("This is not a known code page.")) from None
        return self.cleaned_data["encoding"]

    def options(self) -> dict[str, Any]:
        values = dict(self.cleaned_data)
        for name in (name for name in LISTS if name in values):
            parts = [part.strip() for part in values[name].split(";") if part.strip()]
            # An answer may hold a semicolon of its own.
            values[name] = parts if name in self.changed_data else self.chosen.get(name, [])
        if self.mapping:
            # What was only recognised is left out, so that a remembered choice can still replace it.
            values["columns"] = dict(self.chosen.get("columns", {}))
            for n, column in enumerate(self.mapping):
                if (target := values.pop(f"map{n}")) != column["target"]:
                    values["columns"][column["name"]] = target
        return values
