from typing import Any

from axes.signals import user_locked_out
from django.contrib.auth.signals import user_logged_in
from django.db import transaction
from django.dispatch import receiver

from apps.accounts.models import User
from apps.core import audit


@receiver(user_logged_in)
@transaction.atomic
def note_login(user: User, **kwargs: Any) -> None:
    audit.record(user, "user.logged_in", user, after={})


@receiver(user_locked_out)
@transaction.atomic
def note_lockout(username: str, ip_address: str, **kwargs: Any) -> None:
    if user := User.objects.filter(username=username).first():
        audit.record(None, "user.locked_out", user, after={"address": ip_address})
