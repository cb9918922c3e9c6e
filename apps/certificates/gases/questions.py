"""Questions about a certificate's figures that are probably slips."""

from django.utils.translation import gettext as _

from apps.certificates.gases.models import GasCertificate
from apps.core.questions import ask
from apps.metrology import plausible
from apps.metrology.inputs import Field
from apps.metrology.numbers import show


def ask_about_certificate(certificate: GasCertificate) -> None:
    """A correction is asked only about what it changes."""
    old = certificate.supersedes

    def is_new(*names: str) -> bool:
        return not old or any(getattr(old, name) != getattr(certificate, name) for name in names)

    if is_new("concentration", "unit"):
        _ask_about_unit(certificate)
    if is_new("uncertainty_percent"):
        field = Field("uncertainty_percent", _("The uncertainty"), unit="%", usual=plausible.GAS_UNCERTAINTY)
        for name, text in plausible.doubts([field], {field.name: certificate.uncertainty_percent}, _).items():
            ask(name, text)


def _ask_about_unit(certificate: GasCertificate) -> None:
    """A stack monitor's gas belongs to no one range, so its unit cannot be told."""
    method = certificate.gas.method
    if not method or method.stack or (concentration := certificate.concentration_in(method)) is None:
        return
    if plausible.suggests_wrong_unit(concentration, method.range_max):
        text = _(
            "The certified concentration is %(given)s, and the method's range ends at %(top)s. "
            "Check the unit: ppm are µmol/mol, and ppb are nmol/mol."
        )
        given, top = f"{show(certificate.concentration or 0)} {certificate.unit}", show(method.range_max)
        ask("concentration", text % {"given": given, "top": f"{top} {method.unit}"})
