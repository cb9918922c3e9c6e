"""Django's sessions and login, with the two queries that every page makes prepared."""

from datetime import datetime
from typing import Any

from django.contrib.auth.backends import ModelBackend
from django.contrib.sessions.backends import db
from django.contrib.sessions.models import Session
from django.db.models import QuerySet
from django.utils import timezone

from apps.accounts.models import User
from apps.core.prepared import fetch_one


def _content(key: str | None, now: datetime) -> QuerySet[Session, str]:
    return Session.objects.filter(session_key=key, expire_date__gt=now).values_list("session_data", flat=True)


class SessionStore(db.SessionStore):
    def load(self) -> dict[str, Any]:
        content = fetch_one(_content, self.session_key, timezone.now())
        # Django's own also forgets the key of a session that has ended.
        return self.decode(content) if content else super().load()


class Backend(ModelBackend):
    def get_user(self, user_id: int) -> User | None:
        user = fetch_one(lambda pk: User.objects.filter(pk=pk), user_id)
        return user if user and self.user_can_authenticate(user) else None
