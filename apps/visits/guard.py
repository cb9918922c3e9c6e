from typing import Any
from urllib.parse import unquote

from rest_framework.exceptions import AuthenticationFailed
from rest_framework.permissions import BasePermission
from rest_framework.request import Request

HEADER = "AirQA-Author"


class IsAuthor(BasePermission):
    """A queued entry names its author. On a shared tablet the session may be someone else's by the time it is sent."""

    def has_permission(self, request: Request, view: Any) -> bool:
        author = request.headers.get(HEADER)
        if author is not None and unquote(author) != request.user.get_username():
            raise AuthenticationFailed("This entry was made by another user, who must log in to send it.")
        return True
