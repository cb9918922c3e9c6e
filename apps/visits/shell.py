"""The page and the files that a tablet keeps. They hold nothing of any user."""

import base64
import hashlib
import json
from pathlib import Path
from typing import Any

from django.contrib.staticfiles import finders
from django.http import HttpRequest
from django.template.loader import render_to_string
from django.templatetags.static import static
from django.urls import reverse
from django.views.i18n import JSONCatalog

_SHARED = ("airqa/app.css", "airqa/app.js", "airqa/unsent.js", "airqa/icons.svg", "airqa/logo.svg")
_WORKER = "airqa/visits/worker.js"
_URLS = {
    "home": "visits",
    "session": "visits-session",
    "pack": "visits-pack",
    "records": "visits-records",
    "worker": "visits-worker",
    "login": "login",
    "logout": "logout",
    "checks": "api:checks-list",
    "log": "api:log-list",
    "gas-entries": "api:gas-entries-list",
}


def _path(name: str) -> Path:
    return Path(str(finders.find(name)))


def _integrity(content: bytes) -> str:
    return "sha256-" + base64.b64encode(hashlib.sha256(content).digest()).decode()


def page(request: HttpRequest) -> str:
    words = json.loads(JSONCatalog().get(request).content)["catalog"]
    urls = {key: reverse(name) for key, name in _URLS.items()} | {"icons": static("airqa/icons.svg")}
    return render_to_string("visits/app.html", {"setup": {"urls": urls, "words": words}})


def worker(request: HttpRequest) -> str:
    """The service worker. Any change to a file changes its text, which is how a browser learns of an update."""
    own = [f"airqa/visits/{path.name}" for path in sorted(_path(_WORKER).parent.iterdir())]
    files = {static(name): _integrity(_path(name).read_bytes()) for name in (*_SHARED, *own) if name != _WORKER}
    release: dict[str, Any] = {"files": files, "home": reverse("visits"), "doors": ["/", reverse("login")]}
    release["version"] = hashlib.sha256((json.dumps(release) + page(request)).encode()).hexdigest()[:16]
    return f"const RELEASE = {json.dumps(release)};\n{_path(_WORKER).read_text(encoding='utf-8')}"
