from django import forms
from django.utils.translation import gettext_lazy as _

from apps.core.fields import DateInput, reason_field
from apps.core.forms import Form


class RatifyForm(Form):
    first_day = forms.DateField(label=_("First day"), widget=DateInput())
    last_day = forms.DateField(label=_("Last day"), widget=DateInput())
    note = reason_field(required=False, label=_("Note"))
