import secrets
from typing import Any, TypeVar

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.contrib.auth.validators import UnicodeUsernameValidator
from django.core.exceptions import PermissionDenied
from django.db import models
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.core.access import STAFF, Role
from apps.core.display import GOOD, INFO, PLAIN, Badge
from apps.core.links import link

Rows = TypeVar("Rows", bound=models.QuerySet[Any])


def new_calendar_key() -> str:
    return secrets.token_urlsafe(24)


def with_access() -> models.Q:
    """Users who are neither disabled nor past their last day."""
    return models.Q(is_active=True) & (models.Q(access_until=None) | models.Q(access_until__gte=timezone.localdate()))


class User(AbstractBaseUser):
    """Never deleted or renamed, since records and the trail carry the name."""

    username = models.CharField(_("user name"), max_length=150, unique=True, validators=[UnicodeUsernameValidator()])
    full_name = models.CharField(_("full name"), max_length=200, blank=True)
    email = models.EmailField(_("email address"), blank=True)
    role = models.CharField(_("role"), max_length=12, choices=Role)
    is_active = models.BooleanField(_("may log in and use tokens"), default=True)
    access_until = models.DateField(
        _("last day of access"),
        null=True,
        blank=True,
        help_text=_("After it, logins, open sessions, tokens and the calendar feed stop working."),
    )
    receives_alerts = models.BooleanField(
        _("receives alerts by email"), default=True, help_text=_("Managers and technicians only.")
    )
    sites = models.ManyToManyField(
        "sites.Site", verbose_name=_("limit to these sites"), blank=True, help_text=_("None ticked means all sites.")
    )
    # Whether `sites` has any, so that a user without a limit costs no query.
    site_limited = models.BooleanField(default=False, editable=False)
    calendar_key = models.CharField(max_length=40, default=new_calendar_key, unique=True, editable=False)

    objects = BaseUserManager()
    USERNAME_FIELD = "username"

    outside_trail = ("last_login",)

    def __str__(self) -> str:
        return self.full_name or self.username

    def get_absolute_url(self) -> str:
        return link("user", self.pk)

    def get_session_auth_hash(self) -> str:
        """Django ends a session whose hash no longer matches, and an expired account's never does."""
        return secrets.token_hex() if self.has_expired else super().get_session_auth_hash()

    @property
    def has_expired(self) -> bool:
        return self.access_until is not None and self.access_until < timezone.localdate()

    @property
    def badge(self) -> Badge:
        if not self.is_active or self.has_expired:
            return Badge(PLAIN, _("Expired") if self.is_active else _("Disabled"))
        return Badge(INFO, _("Until %s") % self.access_until) if self.access_until else Badge(GOOD, _("Active"))

    @property
    def is_manager(self) -> bool:
        return self.role == Role.MANAGER

    @property
    def can_record(self) -> bool:
        return self.role in STAFF

    def linked_values(self) -> dict[str, list[str]]:
        return {"sites": sorted(self.sites.values_list("code", flat=True))}

    def limit(self, queryset: Rows, site_path: str = "site") -> Rows:
        """The rows at this user's sites."""
        if not self.site_limited:
            return queryset
        own = User.sites.through.objects.filter(user=self).values("site_id")
        return queryset.filter(**{f"{site_path}__in": own})

    def site_limit(self) -> set[int] | None:
        """Return the ids of this user's sites, or None for a user who sees all."""
        return set(self.sites.values_list("pk", flat=True)) if self.site_limited else None

    def require_site(self, site_id: int | None) -> None:
        if self.site_limited and not self.sites.filter(pk=site_id or 0).exists():
            raise PermissionDenied(_("This account is limited to other sites."))


class Token(models.Model):
    user = models.ForeignKey(User, models.PROTECT, related_name="tokens")
    label = models.CharField(_("label"), max_length=100, blank=True)
    prefix = models.CharField(max_length=12)
    digest = models.CharField(max_length=64, unique=True)
    created_at = models.DateTimeField(default=timezone.now)
    last_used_at = models.DateTimeField(null=True)
    revoked_at = models.DateTimeField(null=True)

    outside_trail = ("last_used_at",)

    def __str__(self) -> str:
        return f"{self.prefix}… of {self.user.username}"
