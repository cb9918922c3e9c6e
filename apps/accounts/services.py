import hashlib
import secrets
from collections.abc import Collection
from typing import Any

from axes.utils import reset as reset_lockout
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.accounts.models import Token, User, new_calendar_key, with_access
from apps.core import audit
from apps.core.access import Role
from apps.core.questions import ask
from apps.metrology.errors import InputError


@transaction.atomic
def save_user(actor: User | None, user: User, sites: Collection[Any] = ()) -> User:
    if sites and user.is_manager:
        raise InputError("sites", _("A manager looks after the whole network, so leave the sites unticked."))
    lasting = User.objects.select_for_update(no_key=True).filter(role=Role.MANAGER, is_active=True, access_until=None)
    if [manager.pk for manager in lasting] == [user.pk]:
        if not (user.is_manager and user.is_active):
            raise InputError("role", _("This is the only manager. Make another one first."))
        if user.access_until:
            raise InputError("access_until", _("One manager must stay without an end date. Make another one first."))
    _ask_if_access_has_ended(user)
    if not user.password:
        user.set_unusable_password()
    user.site_limited = bool(sites)
    audit.save(actor, user)
    before, after = sorted(user.sites.values_list("code", flat=True)), sorted(site.code for site in sites)
    if before != after:
        user.sites.set(sites)
        audit.record(actor, "user.sites_changed", user, {"sites": before}, {"sites": after})
    return user


def _ask_if_access_has_ended(user: User) -> None:
    if user.has_expired and not User.objects.filter(pk=user.pk, access_until=user.access_until).exists():
        text = _("The last day of access, %(day)s, is over already, so %(name)s cannot log in or use a token.")
        ask("access_until", text % {"day": user.access_until, "name": user.username})


@transaction.atomic
def set_password(actor: User | None, user: User, password: str = "") -> str:
    """Generates one unless it is given, and lifts any lock-out."""
    password = password or "-".join(secrets.token_hex(3) for _part in range(4))
    user.set_password(password)
    audit.change(actor, "user.password_set", user, password=user.password)
    reset_lockout(username=user.username)
    return password


@transaction.atomic
def unlock(actor: User, user: User) -> None:
    reset_lockout(username=user.username)
    audit.record(actor, "user.unlocked", user, after={})


@transaction.atomic
def ensure_manager() -> tuple[User, str] | None:
    """On a first start, a manager who can log in, with a generated password."""
    if any(user.has_usable_password() for user in User.objects.filter(with_access(), role=Role.MANAGER)):
        return None
    name = "manager"
    while (user := User.objects.filter(username=name).first()) and (
        user.has_expired or not (user.is_manager and user.is_active)
    ):
        name = f"manager-{secrets.token_hex(2)}"
    user = user or save_user(None, User(username=name, role=Role.MANAGER))
    return user, set_password(None, user)


@transaction.atomic
def renew_calendar_key(user: User) -> None:
    audit.change(user, "user.calendar_renewed", user, calendar_key=new_calendar_key())


def digest(secret: str) -> str:
    # A token is 256 random bits, so a fast hash is as safe as a slow one.
    return hashlib.sha256(secret.encode()).hexdigest()


@transaction.atomic
def issue_token(actor: User | None, user: User, label: str = "") -> str:
    """The token itself, which is never stored and cannot be shown again."""
    if user.has_expired or not user.is_active:
        ask("", _("The access of %s has ended, so a token will be refused until you renew it.") % user.username)
    secret = "airqa_" + secrets.token_urlsafe(32)
    audit.save(actor, Token(user=user, label=label, prefix=secret[:12], digest=digest(secret)))
    return secret


@transaction.atomic
def revoke_token(actor: User, token: Token) -> None:
    if token.revoked_at is None:
        audit.change(actor, "token.revoked", token, revoked_at=timezone.now())
