"""Questions about a certificate's figures that are probably slips."""

from django.utils.translation import gettext as _

from apps.certificates.gases.models import GasCertificate
from apps.core.questions import ask
from apps.metrology import plausible
from apps.metrology.inputs import Field
from apps.metrology.numbers import show

# Gas makers certify for ten years at most. A slip in the year would keep an expired gas valid.
LONGEST_VALIDITY_YEARS = 15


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
    years = certificate.valid_until.year - certificate.valid_from.year
    if years > LONGEST_VALIDITY_YEARS and is_new("valid_from", "valid_until"):
        ask("valid_until", _("The certificate is valid for %d years. Check the year of both dates.") % years)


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
