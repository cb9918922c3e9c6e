"""Keeping a reload of the page that shows a new password or token from making another.

That page is the answer to a POST, because a redirect would mean storing the secret. A reload sends the POST again, and
is known by its CSRF token, which Django masks anew for each page that it renders.
"""

import hashlib
from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.core.access import PageRequest

_SESSION_KEY = "secrets_shown"
_REMEMBERED = 50


def _fingerprint(request: PageRequest) -> str:
    """Return "" for a request that no page of ours has sent."""
    if "csrfmiddlewaretoken" not in request.POST:
        return ""
    return hashlib.sha256(f"{request.path}?{request.POST.urlencode()}".encode()).hexdigest()[:32]


def remember(request: PageRequest, account: User) -> None:
    """Note that this request has been answered with a secret of `account`."""
    if fingerprint := _fingerprint(request):
        shown = [*request.session.get(_SESSION_KEY, []), [fingerprint, account.get_absolute_url()]]
        request.session[_SESSION_KEY] = shown[-_REMEMBERED:]


def ignored(view: Callable[..., HttpResponse]) -> Callable[..., HttpResponse]:
    """Make a view answer a request that it has `remember`ed with the account's page."""

    @wraps(view)
    def guarded(request: PageRequest, *args: Any, **kwargs: Any) -> HttpResponse:
        if account_url := dict(request.session.get(_SESSION_KEY, [])).get(_fingerprint(request)):
            text = _(
                "Nothing new was made. A password or token is shown only once, and the one that you saw is unchanged. "
                "If you did not copy it, make another here."
            )
            messages.info(request, text)
            return redirect(account_url)
        return view(request, *args, **kwargs)

    return guarded
