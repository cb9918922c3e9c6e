from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from apps.core.fields import reason_field
from apps.core.forms import Form, ModelForm
from apps.sites.objectives.models import LimitValue, Objective, ObjectiveSet

SET = ("code", "name", "note", "is_default")
QUALITY = ("capture_percent", "coverage_percent", "coverage_industrial_percent")
OBJECTIVE = ("pollutant", "unit", "budget_unit", *QUALITY)
UNCERTAINTY = ("uncertainty_fixed_percent", "uncertainty_indicative_percent")
LIMIT = ("period", "from_year", "value", "budget_level", *UNCERTAINTY, "allowed_exceedances")


class ReasonedForm(ModelForm):
    """A change needs a reason, and leaves alone the `fixed` fields, on which other rows rest."""

    reason = reason_field()
    fixed: tuple[str, ...] = ()

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["reason"].required = self.instance.pk is not None
        for name in self.fixed:
            self.fields[name].disabled = self.instance.pk is not None


class SetForm(ReasonedForm):
    # Declared here, so that the service moves the default and the constraint does not refuse it first.
    is_default = forms.BooleanField(label=_("Applies to sites that have chosen no set"), required=False)
    field_order = [*SET, "reason"]

    class Meta(ModelForm.Meta):
        model = ObjectiveSet
        fields = ("code", "name", "note")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.initial["is_default"] = self.instance.is_default


class ObjectiveForm(ReasonedForm):
    units = dict.fromkeys(QUALITY, "%")
    fixed = ("pollutant", "unit", "budget_unit")

    class Meta(ModelForm.Meta):
        model = Objective
        fields = OBJECTIVE


class LimitForm(ReasonedForm):
    class Meta(ModelForm.Meta):
        model = LimitValue
        fields = LIMIT

    def __init__(self, *args: Any, instance: LimitValue, **kwargs: Any) -> None:
        objective = instance.objective
        self.units = {"value": objective.unit, "budget_level": objective.budget_unit, **dict.fromkeys(UNCERTAINTY, "%")}
        super().__init__(*args, instance=instance, **kwargs)


class ChoiceForm(Form):
    objective_set = forms.ModelChoiceField(ObjectiveSet.objects.all(), label=_("Objectives"), empty_label=None)
    from_year = forms.IntegerField(
        label=_("From the year"), min_value=1980, max_value=2200, help_text=_("It holds until the site's next choice.")
    )
    reason = reason_field()
