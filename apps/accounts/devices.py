"""Logging in and out on a device that keeps data for offline use."""

from typing import Any
from urllib.parse import quote

from django.conf import settings
from django.contrib.auth.views import LoginView, LogoutView
from django.http import HttpRequest, HttpResponse

# Scripts read it, and drop what they keep for anyone else. It grants nothing.
COOKIE = "airqa_user"
NOBODY = "*"  # which no user name can be
_A_YEAR = 365 * 24 * 3600


def mark_user(response: HttpResponse, name: str) -> HttpResponse:
    secure = settings.SESSION_COOKIE_SECURE
    response.set_cookie(COOKIE, quote(name, safe=NOBODY), _A_YEAR, secure=secure, samesite="Lax")
    return response


class LogIn(LoginView):
    def form_valid(self, form: Any) -> HttpResponse:
        return mark_user(super().form_valid(form), form.get_user().get_username())


class LogOut(LogoutView):
    def post(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        response = mark_user(super().post(request, *args, **kwargs), NOBODY)
        # Not "storage": that would take everyone's unsent entries with it.
        response["Clear-Site-Data"] = '"cache"'
        return response
