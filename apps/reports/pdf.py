"""HTML to PDF/A-3. Nothing is loaded but our stylesheet, our fonts and our own figures."""

import atexit
import base64
import io
import json
from datetime import UTC, datetime
from decimal import Decimal
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from django.contrib.staticfiles import finders
from django.core.serializers.json import DjangoJSONEncoder
from django.utils.translation import gettext as _

from apps.metrology.errors import InputError

SVG_PREFIX = "data:image/svg+xml;base64,"
DATA_NAME = "figures.json"
# Matplotlib's own font has every sign that we print, and makes a PDF look alike on every host.
_FONTS = Path(str(getattr(find_spec("matplotlib"), "origin", ""))).parent / "mpl-data/fonts/ttf"
ASSETS = {"airqa:/regular.ttf": _FONTS / "DejaVuSans.ttf", "airqa:/bold.ttf": _FONTS / "DejaVuSans-Bold.ttf"}


class _Encoder(DjangoJSONEncoder):
    def default(self, o: Any) -> Any:
        return float(o) if isinstance(o, Decimal) else super().default(o)


def _weasyprint() -> Any:
    try:
        import weasyprint
    except OSError as error:
        advice = _(
            "PDFs need WeasyPrint's system libraries. On Debian or Ubuntu install libpango-1.0-0, libpangoft2-1.0-0 "
            "and libharfbuzz-subset0; on Fedora, pango; on macOS, pango from Homebrew. Then restart AirQA."
        )
        raise InputError("", f"{advice} ({str(error)[:200]})") from error
    return weasyprint


def fetcher() -> Any:
    urls = _weasyprint().urls

    class OwnAssets(urls.URLFetcher):  # type: ignore[name-defined]
        def fetch(self, url: str, headers: object = None) -> Any:
            if url.startswith(SVG_PREFIX):
                body = base64.b64decode(url.removeprefix(SVG_PREFIX))
                return urls.URLFetcherResponse(url, body, {"Content-Type": "image/svg+xml"})
            if url in ASSETS:
                return urls.URLFetcherResponse(url, ASSETS[url].read_bytes(), {"Content-Type": "font/ttf"})
            # Fatal, so that no report is issued with a hole in it.
            raise urls.FatalURLFetchingError(url[:200])

    return OwnAssets(allowed_protocols=(), fail_on_errors=True)


@cache
def _style() -> tuple[Any, Any]:
    weasyprint = _weasyprint()
    fonts = weasyprint.text.fonts.FontConfiguration()
    text = Path(str(finders.find("airqa/print.css"))).read_text(encoding="utf-8")
    return weasyprint.CSS(string=text, font_config=fonts, url_fetcher=fetcher()), fonts


# Left to the interpreter's end, the fonts' finaliser would print a traceback.
atexit.register(_style.cache_clear)


def render(html: str, data: dict[str, Any], at: datetime) -> bytes:
    weasyprint = _weasyprint()
    attachment = weasyprint.Attachment(
        file_obj=io.BytesIO(json.dumps(data, cls=_Encoder, ensure_ascii=False, indent=1).encode()),
        name=DATA_NAME,
        description=_("The figures of this report"),
        created=at.astimezone(UTC),
        modified=at.astimezone(UTC),
        relationship="Data",
    )
    try:
        sheet, fonts = _style()
        return weasyprint.HTML(string=html, base_url="airqa:/", url_fetcher=fetcher()).write_pdf(
            stylesheets=[sheet], font_config=fonts, attachments=[attachment], pdf_variant="pdf/a-3b"
        )
    except weasyprint.urls.FatalURLFetchingError as error:  # No Exception, so the job would not catch it.
        raise InputError("", _("A report may load only AirQA's own assets, not %s.") % error) from None
