"""What a site budget takes from the certificates of the gases used."""

from collections.abc import Mapping, Sequence

from django.utils.translation import gettext as _

from apps.certificates.gases.models import Gas, GasCertificate
from apps.metrology.gases import combined_percent, excess_impurities, rules_of
from apps.metrology.uncertainty.schema import ZERO_GAS_IMPURITY
from apps.uncertainty.gathered import Gathered, Source


def source_of(certificate: GasCertificate) -> Source:
    label = _("Certificate %(number)s of %(gas)s") % {"number": certificate, "gas": certificate.gas}
    return {"kind": "gas", "label": label, "url": certificate.get_absolute_url()}


def certified_percent(named: Mapping[str, GasCertificate | None]) -> tuple[float, list[Source]] | None:
    """The uncertainty of a calibration's gas, where no certificate that it needs is missing or withdrawn."""
    needed = [named[role] for role in ("gas", "calibrator") if role in named]
    parts = [one for one in needed if one and one.is_current]
    if "gas" not in named or len(parts) < len(needed):
        return None
    return float(combined_percent(one.uncertainty_percent or 0 for one in parts)), [source_of(one) for one in parts]


def add_impurities(found: Gathered, used: Sequence[GasCertificate], calibrating: Sequence[GasCertificate]) -> None:
    """The largest excess of each impurity in any gas used (9.6.1.1), and the residue in a calibration's zero gas."""
    worst: dict[str, tuple[float, GasCertificate]] = {}
    for one in used:
        excess = excess_impurities(found.standard, one.gas.kind == Gas.Kind.ZERO_AIR, one.impurities)
        if excess.pop("organics", None) and "organics_effect" not in excess:
            text = _("%s has more organic compounds than the tables allow. Their effect is not stated, so not counted.")
            found.note(text % one.gas, one.get_absolute_url())
        worst |= {name: (value, one) for name, value in excess.items() if value > worst.get(name, (0,))[0]}
    if worst:
        sources = map(source_of, dict.fromkeys(one for _value, one in worst.values()))
        found.put("conditions.excess_impurities", {name: value for name, (value, _one) in worst.items()}, *sources)
    residual = rules_of(found.standard).residual
    dirtiest = max(calibrating, key=lambda one: one.impurities.get(residual, 0), default=None)
    if dirtiest and dirtiest.impurities.get(residual, 0) > float(ZERO_GAS_IMPURITY):
        found.put("conditions.zero_gas_impurity", dirtiest.impurities[residual], source_of(dirtiest))
