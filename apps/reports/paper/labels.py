"""QR labels, on A4 sheets of 3 by 7 labels of 63.5 by 38.1 mm."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass
from urllib.parse import urlencode

from django.conf import settings
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.analysers.models import Analyser
from apps.certificates.gases.models import Gas
from apps.reports import pdf

ACROSS, DOWN = 3, 7
PER_SHEET = ACROSS * DOWN


@dataclass(frozen=True)
class Label:
    """It says nothing of the site or the certificate, which change while the label stays."""

    code: str
    lines: list[str]
    address: str

    @property
    def qr(self) -> str:
        import segno

        svg = io.BytesIO()
        segno.make_qr(self.address, error="m").save(svg, kind="svg", border=4, omitsize=True)
        return pdf.SVG_PREFIX + base64.b64encode(svg.getvalue()).decode()


def _address(**query: str) -> str:
    return f"{settings.BASE_URL}{reverse('visits')}?{urlencode(query)}"


def of_analyser(analyser: Analyser) -> Label:
    serial = analyser.serial_number and _("No. %s") % analyser.serial_number
    lines = [analyser.method.pollutant, str(analyser.model or ""), serial]
    return Label(analyser.code, [line for line in lines if line], _address(analyser=analyser.code))


def of_gas(gas: Gas) -> Label:
    lines = [gas.get_kind_display(), gas.method.pollutant if gas.method else "", gas.description]
    return Label(gas.code, [line for line in lines if line], _address(gas=gas.code))


def sheets(labels: Sequence[Label], skip: int = 0) -> bytes:
    """`skip` leaves the first places free, for a sheet that is partly used."""
    places = [*[None] * skip, *labels]
    pages = [places[start : start + PER_SHEET] for start in range(0, len(places), PER_SHEET)]
    html = render_to_string("reports/paper/labels.html", {"sheets": pages})
    return pdf.render(html, {label.code: label.address for label in labels}, timezone.now())
