import gc
import os
from typing import Any

from django.conf import settings
from django.core.wsgi import get_wsgi_application
from django.urls import get_resolver

from apps.core import heap

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "airqa_web.settings")

heap.configure()
_django = get_wsgi_application()


def application(environ: dict[str, Any], start_response: Any) -> Any:
    # Django takes a body of no stated length for an empty one. Gunicorn ends the stream where the chunks end.
    if "chunked" in environ.get("HTTP_TRANSFER_ENCODING", "").lower() and environ.get("wsgi.input_terminated"):
        environ["CONTENT_LENGTH"] = str(settings.MAX_REQUEST_BYTES)
    return _django(environ, start_response)


# Loads every view now. What is loaded by then lives for good, so the collector need not walk it during requests.
get_resolver().reverse_dict  # noqa: B018
gc.freeze()
