"""Where this installation keeps its files."""

import hashlib
import os
import secrets
from importlib.metadata import version
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
INSTALLED = (PACKAGE / "templates").is_dir()
# A wheel carries templates and static files inside the package; a checkout has them beside it.
ASSETS = PACKAGE if INSTALLED else PACKAGE.parent


def data_dir() -> Path:
    default = Path.home() / ".local/share/airqa" if INSTALLED else PACKAGE.parent / "data"
    folder = Path(os.environ.get("AIRQA_DATA_DIR") or default).expanduser().resolve()
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder


def static_release() -> str:
    """Changes with any static file: ours, or those of a library."""
    libraries = ("plotly", "django-htmx", "drf-spectacular-sidecar")
    digest = hashlib.sha256(" ".join(map(version, libraries)).encode())
    for path in sorted((ASSETS / "static").rglob("*")):
        if path.is_file():
            digest.update(path.relative_to(ASSETS).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()[:12]


def secret_key(folder: Path) -> str:
    """Made on first use. Linking it into place means that processes starting together agree on one."""
    path = folder / "secret_key"
    if not path.exists():
        draft = folder / f"secret_key.{os.getpid()}"
        draft.touch(mode=0o600)
        draft.write_text(secrets.token_urlsafe(50))
        try:
            os.link(draft, path)
        except FileExistsError:
            pass
        finally:
            draft.unlink()
    return path.read_text().strip()
