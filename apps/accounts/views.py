import django_filters
from axes.models import AccessAttempt
from django.conf import settings
from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse, reverse_lazy
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from apps.accounts import reloads, services
from apps.accounts.forms import PasswordForm, TokenForm, UserForm
from apps.accounts.models import Token, User
from apps.core.access import MANAGERS, PEOPLE, PageRequest, Role, allow
from apps.core.filters import TextFilter
from apps.core.forms import form_page, posted
from apps.core.tables import Column, own_page, table_page
from apps.core.times import show_time

CRUMBS = [(_("People and tokens"), reverse_lazy("users"))]
COLUMNS = [
    Column(_("User name"), lambda u: u.username, own_page),
    Column(_("Full name"), lambda u: u.full_name),
    Column(_("Role"), lambda u: u.get_role_display()),
    Column(_("Email address"), lambda u: u.email),
    Column(_("Sites"), lambda u: ", ".join(site.code for site in u.sites.all()) or _("All")),
    Column(_("Last login"), lambda u: u.last_login and show_time(u.last_login), css="instant"),
    Column(_("State"), lambda u: u.badge),
]


class UserFilter(django_filters.FilterSet):
    q = TextFilter("username", "full_name", "email")
    role = django_filters.ChoiceFilter(label=_("Role"), choices=Role.choices)


@allow(MANAGERS)
def users(request: PageRequest) -> HttpResponseBase:
    return table_page(
        request,
        User.objects.prefetch_related("sites").order_by("username"),
        COLUMNS,
        title=CRUMBS[0][0],
        empty=_("Add the people and stations that use AirQA."),
        filterset=UserFilter,
        buttons=[(_("Add a user or station"), reverse("user-add"))],
    )


def _show_secret(request: PageRequest, user: User, title: object, secret: str) -> HttpResponse:
    crumbs = [*CRUMBS, (user.username, user.get_absolute_url())]
    reloads.remember(request, user)
    context = {"title": title, "account": user, "secret": secret, "crumbs": crumbs}
    return render(request, "accounts/secret.html", context)


@allow(MANAGERS)
@never_cache
@reloads.ignored
def edit_user(request: PageRequest, pk: int | None = None) -> HttpResponse:
    form = UserForm(**posted(request), instance=get_object_or_404(User, pk=pk) if pk else None)

    def save() -> User | HttpResponse:
        user = services.save_user(request.user, form.instance, form.cleaned_data["sites"])
        if pk:
            return user
        if user.role == Role.STATION:
            return _show_secret(request, user, _("New token"), services.issue_token(request.user, user))
        return _show_secret(request, user, _("New password"), services.set_password(request.user, user))

    title = _("Edit %s") % form.instance.username if pk else _("Add a user or station")
    return form_page(request, form, save, title=title, crumbs=CRUMBS, cancel=reverse("users"))


@allow(MANAGERS)
def user(request: PageRequest, pk: int) -> HttpResponse:
    account = get_object_or_404(User, pk=pk)
    lockouts = AccessAttempt.objects.filter(
        username=account.username,
        failures_since_start__gte=settings.AXES_FAILURE_LIMIT,
        attempt_time__gte=timezone.now() - settings.AXES_COOLOFF_TIME,
    )
    context = {"account": account, "tokens": account.tokens.order_by("-pk"), "locked_out": lockouts.exists()}
    return render(request, "accounts/user.html", {"title": account.username, "crumbs": CRUMBS, **context})


@allow(MANAGERS)
@require_POST
@never_cache
@reloads.ignored
def reset_password(request: PageRequest, pk: int) -> HttpResponse:
    account = get_object_or_404(User, pk=pk, role__in=PEOPLE)
    password = services.set_password(request.user, account)
    if account == request.user:
        update_session_auth_hash(request, account)
    return _show_secret(request, account, _("New password"), password)


@allow(MANAGERS)
@require_POST
def unlock(request: PageRequest, pk: int) -> HttpResponse:
    account = get_object_or_404(User, pk=pk)
    services.unlock(request.user, account)
    messages.success(request, _("The lock-out is lifted."))
    return redirect(account)


@allow(MANAGERS)
@never_cache
@reloads.ignored
def add_token(request: PageRequest, pk: int) -> HttpResponse:
    account, form = get_object_or_404(User, pk=pk), TokenForm(**posted(request))

    def save() -> HttpResponse:
        secret = services.issue_token(request.user, account, form.cleaned_data["label"])
        return _show_secret(request, account, _("New token"), secret)

    crumbs = [*CRUMBS, (account.username, account.get_absolute_url())]
    return form_page(request, form, save, title=_("New token"), crumbs=crumbs, submit=_("Make the token"))


@allow(MANAGERS)
@require_POST
def revoke_token(request: PageRequest, pk: int) -> HttpResponse:
    token = get_object_or_404(Token, pk=pk)
    services.revoke_token(request.user, token)
    messages.success(request, _("The token no longer works."))
    return redirect(token.user)


@allow(PEOPLE)
def change_password(request: PageRequest) -> HttpResponse:
    form = PasswordForm(request.user, **posted(request))

    def save() -> str:
        services.set_password(request.user, request.user, form.cleaned_data["new_password1"])
        update_session_auth_hash(request, request.user)
        return reverse("dashboard")

    return form_page(request, form, save, title=_("Change your password"), done=_("Your password is changed."))
