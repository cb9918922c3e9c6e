from datetime import timedelta
from typing import Any

from django.utils import timezone
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import AuthenticationFailed
from rest_framework.request import Request

from apps.accounts.models import Token, User
from apps.accounts.services import digest
from apps.core.prepared import fetch_one

# Noting every use would turn each read into a write.
NOTE_USE_EVERY = timedelta(hours=1)


class BearerAuthentication(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[User, Token] | None:
        scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            return None
        token = fetch_one(lambda key: Token.objects.select_related("user").filter(digest=key), digest(secret.strip()))
        if token is None or token.revoked_at or not token.user.is_active:
            raise AuthenticationFailed("This token is unknown or has been revoked.")
        if token.user.has_expired:
            raise AuthenticationFailed(f"This account's access ended on {token.user.access_until}.")
        now = timezone.now()
        if token.last_used_at is None or token.last_used_at < now - NOTE_USE_EVERY:
            Token.objects.filter(pk=token.pk).update(last_used_at=now)
        return token.user, token

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


class BearerScheme(OpenApiAuthenticationExtension):
    target_class = BearerAuthentication
    name = "bearer"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}
