from typing import Any

from django import forms
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.core.fields import DateInput, reason_field
from apps.core.forms import Form, ModelForm, Section
from apps.core.schema_forms import SchemaFields
from apps.metrology.errors import errors_under
from apps.metrology.inputs import Values
from apps.metrology.numbers import show
from apps.metrology.samplers import routine
from apps.metrology.samplers.sources import DIGITS_OFFERED
from apps.metrology.samplers.spec import Procedure
from apps.samplers import calculator, reworking, selectors, services
from apps.samplers.assessment import Assessment
from apps.samplers.models import SamplerResult, Study

SUBJECT = (
    *("code", "sampler", "type", "impregnated", "analyte", "limit_value", "molar_mass"),
    *("uptake_rate", "uptake_cv_percent", "level"),
)
MEMBERS = ("lower", "upper", "homology")
LIMITS = ("low_range_percent", "high_range_percent", "limits_reason")
FOR_REPORT = ("laboratory", "source", "unusual", "operations")


class StudyForm(ModelForm):
    units = {
        "limit_value": "mg/m³",
        "molar_mass": "g/mol",
        "uptake_rate": "cm³/min",
        "uptake_cv_percent": "%",
        "low_range_percent": "%",
        "high_range_percent": "%",
    }
    layout = (
        Section(_("Sampler and analyte"), SUBJECT),
        Section(_("For level 2 only"), MEMBERS, _("Two level 1 studies of the same sampler.")),
        Section(_("Expanded uncertainty allowed (EN 482)"), LIMITS),
        Section(_("For the report"), FOR_REPORT, _("These can be filled in later.")),
    )

    class Meta(ModelForm.Meta):
        model = Study
        fields = (*SUBJECT, *MEMBERS, *LIMITS, *FOR_REPORT)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for name in ("lower", "upper"):
            self.fields[name].queryset = Study.objects.filter(level=Study.Level.TESTED)  # type: ignore[attr-defined]
        if self.instance.pk:
            self.fields["reason"] = reason_field(False, label=_("Reason for the change"))
            for name in ("level", *(services.JUDGED_BY if services.has_results(self.instance) else ())):
                self.fields[name].disabled = True
            for name in MEMBERS if self.instance.level == Study.Level.TESTED else ():
                del self.fields[name]


def _offered_again(study: Study, earlier: SamplerResult) -> Values:
    """Return a result's data with the study's present blank and recovery in place of outdated copies."""
    taken = reworking.taken_by(earlier, reworking.sources_of(study.results.all()))
    return earlier.data | {figure.field.name: show(figure.value, DIGITS_OFFERED) for figure in taken if figure.differs}


class ResultForm(SchemaFields, Form):
    performed_on = forms.DateField(label=_("Finished on"), widget=DateInput(), initial=timezone.localdate)
    note = reason_field(False, label=_("Note"), help_text=_("Needed if the test departs from its conditions."))

    def __init__(self, study: Study, procedure: Procedure, earlier: SamplerResult | None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.procedure, self.earlier = procedure, earlier
        if earlier:
            self.fields["reason"] = reason_field(label=_("Why it is corrected or repeated"))
        if earlier and earlier.data:
            self.initial.update({"performed_on": earlier.performed_on, "note": earlier.note})
        offered = _offered_again(study, earlier) if earlier and earlier.data else selectors.usual_analysis(study)
        self.layout = [
            Section("", ("performed_on", "reason", "note")),
            *self.add_schema("data", procedure.fields, "", offered),
        ]

    def entry(self) -> services.Entry:
        typed = {name: self.cleaned_data.get(name, "") for name in ("performed_on", "note", "reason")}
        return services.Entry(self.procedure.key, data=self.schema_data("data"), supersedes=self.earlier, **typed)


class OmissionForm(Form):
    note = reason_field(label=_("Technical justification"))


class CalculatorForm(SchemaFields, Form):
    def __init__(self, assessment: Assessment | None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.assessment, offered = assessment, {}
        if assessment:
            study = assessment.study
            offered = {"uptake_rate": study.uptake_rate, "molar_mass": study.molar_mass}
            offered |= selectors.usual_analysis(study)
        self.layout = self.add_schema("data", routine.FIELDS, "", offered)

    def answer(self) -> Values:
        with errors_under("data"):
            given = self.schema_data("data")
            return calculator.calculate(self.assessment, given) if self.assessment else routine.calculate(given)
