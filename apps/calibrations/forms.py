from typing import Any
from uuid import uuid4

from django import forms
from django.db.models import QuerySet
from django.utils import timezone
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from apps.analysers.models import Analyser
from apps.calibrations.gases.forms import GasFields
from apps.calibrations.models import MAX_DURATION_MIN, Adjustment, Check, Draft, DraftFile, LogEntry
from apps.calibrations.presentation import criterion_text
from apps.calibrations.services.adjustments import Wanted
from apps.calibrations.services.checks import Entry
from apps.core.fields import AttachmentsField, LocalTimeField, NumberField, reason_field, text_area
from apps.core.forms import Form, Section
from apps.core.schema_forms import SchemaFields
from apps.metrology.inputs import ANY_VALUE
from apps.metrology.intervals import Interval
from apps.metrology.methods import CheckSpec, Method
from apps.sites.models import Site


class RecordForm(Form):
    # Chosen when the form is opened, so that a second tap on the button stores nothing twice.
    id = forms.UUIDField(widget=forms.HiddenInput, initial=uuid4)
    performed_at = LocalTimeField(label=_("Performed at"), initial=timezone.now)
    attachments = AttachmentsField()
    shows_stored_values = False  # A record is never overwritten, and its service refuses a second correction.

    def __init__(self, *args: Any, corrects: Check | LogEntry | None = None, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.corrects = corrects
        if corrects:
            self.fields["performed_at"].initial = corrects.performed_at
            self.fields["reason"] = reason_field(label=_("Reason for the correction"))

    def use_zone(self, subject: Analyser | Site) -> None:
        zone = self.corrects.zone if self.corrects else subject.zone
        self.fields["performed_at"].use_zone(zone)  # type: ignore[attr-defined]

    def add_input_error(self, error: Any) -> None:
        if "id" in error.errors:
            # The form was sent before with other content. Sending it again makes it a record of its own.
            self.data = self.data.copy()  # type: ignore[attr-defined]
            self.data["id"] = str(uuid4())
            self.add_error(
                None, _("This form was saved once already, with other values. Save again to add a second record.")
            )
        else:
            super().add_input_error(error)


class DraftFilesField(forms.ModelMultipleChoiceField[DraftFile]):
    def __init__(self, kept: QuerySet[DraftFile]) -> None:
        super().__init__(
            kept,
            label=_("Files kept with the draft"),
            help_text=_("They are attached when you record the check. Tick any that you want to leave out."),
            required=False,
            widget=forms.CheckboxSelectMultiple,
        )

    def label_from_instance(self, obj: DraftFile) -> str:
        return format_html('<span>{} <a href="{}">{}</a></span>', _("Leave out"), obj.get_absolute_url(), obj)


class CheckForm(GasFields, SchemaFields, RecordForm):
    performed_by = forms.CharField(
        label=_("Performed by"), max_length=200, required=False, help_text=_("If that was someone else.")
    )
    duration_min = forms.IntegerField(label=_("Time taken"), min_value=0, max_value=MAX_DURATION_MIN, required=False)
    note = forms.CharField(label=_("Note"), max_length=5000, required=False, widget=text_area(2))

    def __init__(self, analyser: Analyser, spec: CheckSpec, *args: Any, user: Any = None, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.analyser, self.spec, self.user = analyser, spec, user
        self.use_zone(analyser)
        self.fields["duration_min"].unit = _("minutes")  # type: ignore[attr-defined]
        self.fields["duration_min"].help_text = _("Usually %d. Ambient data of that time are not used.") % spec.minutes
        old = self.corrects if isinstance(self.corrects, Check) else None
        if old:
            self.initial.update({"note": old.note, "performed_by": old.performed_by, "duration_min": old.duration_min})
        self.unit = old.data.get("unit") if old else None
        readings = self.add_schema("data", spec.fields, self.unit or analyser.method.unit, old.data if old else {})
        gases = self.add_gases(spec.kind, old, self.unit or "")
        self.layout = [
            # A calibration's gas fills its first fields. Elsewhere the readings come first.
            *([gases, *readings] if "data.gas_concentration" in self.fields else [*readings, gases]),
            Section(
                names=("performed_at", "duration_min", "performed_by", "note", "left_out", "attachments", "reason")
            ),
        ]

    def resume(self, draft: Draft) -> None:
        """Offer what was typed in this draft, and the files that it keeps."""
        self.shows_stored_values = True  # It may be open in two windows.
        self.initial |= dict.fromkeys((name for name in self.fields if name != "attachments"), "") | draft.typed
        # A draft of release 0.1 may have its span cylinder in a field of its own.
        self.initial["data.span_gas"] = draft.typed.get("gas") or draft.typed.get("data.span_gas", "")
        if kept := draft.files.select_related("file"):
            self.fields["left_out"] = DraftFilesField(kept)

    def typed(self) -> dict[str, str]:
        """Return the text of each field as it was sent, valid or not."""
        names = (name for name in self.fields if name in self.data and name not in ("attachments", "left_out"))
        texts = {name: self[name].data if name == "performed_at" else self.data[name] for name in names}
        return {name: text.replace("\0", "") for name, text in texts.items()}

    @property
    def files_left_out(self) -> list[DraftFile]:
        return list(self.cleaned_data.get("left_out", ()))

    def entry(self) -> Entry:
        given = {
            name: self.cleaned_data[name]
            for name in ("id", "performed_at", "note", "performed_by", "duration_min", "attachments")
        }
        return Entry(
            analyser=self.analyser,
            kind=self.spec.kind,
            data=self.certified_data(self.unit or "")
            | self.without_repeated_number(self.schema_data("data"))
            | ({"unit": self.unit} if self.unit else {}),
            supersedes=self.corrects if isinstance(self.corrects, Check) else None,
            reason=self.cleaned_data.get("reason", ""),
            **given,
            **self.named_gases(),
        )


class LogEntryForm(RecordForm):
    kind = forms.ChoiceField(
        label=_("Kind"),
        choices=[("", ""), *LogEntry.Kind.choices],
        help_text=_(
            "A malfunction puts the data in doubt, from the last passed zero and span check to the next. "
            "An analyser's repair, or a change of logger, makes checks due at once."
        ),
    )
    text = forms.CharField(label=_("What happened, and what was done"), max_length=10_000, widget=text_area(5))
    layout = [Section(names=("kind", "performed_at", "text", "attachments", "reason"))]

    def __init__(self, subject: Analyser | Site, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.subject = subject
        self.use_zone(subject)
        self.fields["performed_at"].label = _("When")
        if isinstance(self.corrects, LogEntry):
            self.initial.update({"kind": self.corrects.kind, "text": self.corrects.text})

    def entry(self) -> LogEntry:
        given = {name: value for name, value in self.cleaned_data.items() if name != "attachments"}
        return LogEntry(**given, **{str(self.subject._meta.model_name): self.subject, "supersedes": self.corrects})


class AttachForm(Form):
    attachments = AttachmentsField(required=True)


class AdjustmentForm(Form):
    interval = forms.IntegerField(label=_("Interval"), min_value=1, max_value=3660, required=False)
    interval_unit = forms.ChoiceField(label=_("Counted in"), choices=[("months", _("months")), ("days", _("days"))])

    def __init__(self, otherwise: Method, kind: str, own: list[Adjustment], *args: Any, **kwargs: Any) -> None:
        """`otherwise` is the method as it applies without the adjustments being edited."""
        super().__init__(*args, **kwargs)
        spec = otherwise.checks[kind]
        self.fields["interval"].help_text = _("Left empty: %s.") % (spec.interval or _("none"))
        self.initial["interval_unit"] = "days" if spec.interval and spec.interval.days else "months"
        for criterion in (criterion for criterion in spec.criteria if criterion.adjustable):
            self.fields[f"limits.{criterion.key}"] = NumberField(
                otherwise.unit_text(criterion.unit),
                label=_(criterion.label),
                usual=ANY_VALUE if otherwise.own else None,
                required=False,
                help_text=_("Left empty: %s.") % criterion_text(otherwise, criterion),
            )
        self.fields["reason"] = reason_field(
            required=False, help_text=_("Needed for anything looser than the standard; reports list it as a deviation.")
        )
        for adjustment in own:
            self._offer_stored(adjustment)
        on_file = [name for name in self.fields if name.startswith("reasons.")]
        self.layout = [
            Section(names=[name for name in self.fields if name not in on_file]),
            Section(_("Reasons on file"), on_file, _("Correct one here. The audit trail keeps the earlier text.")),
        ]

    def _offer_stored(self, adjustment: Adjustment) -> None:
        name = f"limits.{adjustment.criterion}" if adjustment.criterion else "interval"
        self.initial[name] = adjustment.limit if adjustment.criterion else adjustment.days or adjustment.months
        if not adjustment.criterion:
            self.initial["interval_unit"] = "days" if adjustment.days else "months"
        if name in self.fields:
            label = _("Reason for: %s") % self.fields[name].label
            self.fields[f"reasons.{adjustment.criterion}"] = reason_field(False, label=label, initial=adjustment.reason)

    def wanted(self) -> Wanted:
        given = {name: value for name, value in self.cleaned_data.items() if value is not None}
        return Wanted(
            Interval(**{given["interval_unit"]: given["interval"]}) if "interval" in given else None,
            {name.removeprefix("limits."): value for name, value in given.items() if name.startswith("limits.")},
            given["reason"],
            {name.removeprefix("reasons."): given[name] for name in given if self._is_corrected_reason(name)},
        )

    def _is_corrected_reason(self, name: str) -> bool:
        if not (name.startswith("reasons.") and name in self.data):
            return False
        return self.cleaned_data[name].split() != self[name].initial.split()
