"""Static files, with no build step. Their address holds the release's fingerprint, so browsers may keep them."""

import gzip
import re
import shutil
import uuid
from pathlib import Path
from typing import Any

from django.conf import settings
from django.contrib.staticfiles import finders
from django.http import HttpRequest
from whitenoise.middleware import WhiteNoiseMiddleware
from whitenoise.responders import StaticFile

_ADDRESS = re.compile(r"/static/(?:[0-9a-f]{12}/)?(.+)")
_TEXT = (".js", ".css", ".svg", ".json")


class StaticFiles(WhiteNoiseMiddleware):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._compressed: dict[str, StaticFile] = {}

    def __call__(self, request: HttpRequest) -> Any:
        match = _ADDRESS.fullmatch(request.path_info)
        file = match and self._file(match[1])
        if not file:
            return self.get_response(request)
        response = self.serve(file, request)
        # During an upgrade, a page of one release may ask a server of the other. That answer must not be kept.
        current = request.path_info.startswith(self.static_prefix) and not settings.DEBUG
        response["Cache-Control"] = "public, max-age=31536000, immutable" if current else "no-store"
        return response

    def _file(self, name: str) -> StaticFile | None:
        url = self.static_prefix + name
        if self.autorefresh:
            return self.find_file(url)
        if url not in self.files or not name.endswith(_TEXT):
            return self.files.get(url)
        if name not in self._compressed:
            source = str(finders.find(name))
            try:
                packed = _pack(Path(source), settings.DATA_DIR / "static" / settings.STATIC_RELEASE / f"{name}.gz")
            except OSError:  # a full disk
                return self.files[url]
            headers = [("Content-Type", f"{self.media_types.get_type(source)}; charset=utf-8")]
            self._compressed[name] = StaticFile(source, headers, {"gzip": str(packed)})
        return self._compressed[name]


def _pack(source: Path, target: Path) -> Path:
    """Once for each release, when the file is first asked for."""
    if not target.exists():
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(uuid.uuid4().hex)
        try:
            with source.open("rb") as plain, gzip.open(draft, "wb", 6) as packed:
                shutil.copyfileobj(plain, packed)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    return target
