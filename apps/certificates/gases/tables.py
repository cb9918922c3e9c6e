from django.utils.translation import gettext_lazy as _

from apps.certificates.gases.forms import STORE
from apps.certificates.gases.models import GasCertificate
from apps.core.display import quantity
from apps.core.tables import Column, own_page


def figures(certificate: GasCertificate | None) -> str:
    """Such as "65 µmol/mol ± 2 %"."""
    if certificate is None:
        return ""
    parts = [
        certificate.concentration and quantity(certificate.concentration, certificate.unit),
        certificate.uncertainty_percent and f"±\u00a0{quantity(certificate.uncertainty_percent, '%')}",
    ]
    return " ".join(part for part in parts if part)


WHERE = Column(
    _("Where"),
    lambda gas: _("At another site") if gas.elsewhere else gas.site.code if gas.site else STORE,
    lambda gas: own_page(gas.site) if gas.site and not gas.elsewhere else "",
)
GASES = [
    Column(_("Code"), str, own_page, "nowrap"),
    Column(_("Kind"), lambda g: g.get_kind_display()),
    Column(_("For"), lambda g: g.method.pollutant if g.method else _("Any"), css="minor"),
    WHERE,
    Column(_("Certified"), lambda g: figures(g.certificate), css="nowrap"),
    Column(_("Valid until"), lambda g: g.certificate and g.certificate.valid_until, css="nowrap"),
    Column(_("State"), lambda g: g.badge),
    Column(_("Certificate"), lambda g: g.certificate, on_page=False),
    Column(_("Description"), lambda g: g.description, on_page=False),
]
CERTIFICATES = [
    Column(_("Number"), str, own_page, "nowrap"),
    Column(_("Certified"), figures, css="nowrap"),
    Column(_("From"), lambda c: c.valid_from, css="nowrap"),
    Column(_("Until"), lambda c: c.valid_until, css="nowrap"),
    Column(_("State"), lambda c: c.badge),
]
