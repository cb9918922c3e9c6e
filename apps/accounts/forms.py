from typing import Any

from django import forms
from django.contrib.auth import forms as auth_forms
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.core.access import PEOPLE
from apps.core.forms import Form, ModelForm, Sectioned


class LoginForm(Sectioned, auth_forms.AuthenticationForm):
    def confirm_login_allowed(self, user: Any) -> None:
        super().confirm_login_allowed(user)
        if user.has_expired:
            raise forms.ValidationError(_("Your access ended on %s. A QA manager can extend it.") % user.access_until)
        if user.role not in PEOPLE:
            raise forms.ValidationError(_("A station account works only with its token."))


class PasswordForm(Sectioned, auth_forms.PasswordChangeForm):
    pass


class UserForm(ModelForm):
    class Meta(ModelForm.Meta):
        model = User
        fields = ("username", "full_name", "email", "role", "receives_alerts", "is_active", "access_until", "sites")
        widgets = {"sites": forms.CheckboxSelectMultiple}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["username"].disabled = self.instance.pk is not None


class TokenForm(Form):
    label = forms.CharField(label=_("Label"), max_length=100, required=False, help_text=_("Where it will be used."))
