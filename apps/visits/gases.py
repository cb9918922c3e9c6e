"""The part of the pack that a tablet needs to name, register, change and move gases."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict

from django.utils import timezone
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.methods import get_method
from apps.certificates.gases.models import Gas, GasCertificate
from apps.certificates.gases.selectors import gases_for
from apps.metrology import plausible, units
from apps.metrology.errors import InputError
from apps.metrology.gases import impurity_fields
from apps.metrology.inputs import Values
from apps.metrology.methods import Method
from apps.metrology.numbers import plain
from apps.visits.models import GasReceipt


def _certificate(gas: Gas, certificate: GasCertificate) -> Values:
    method = gas.method
    return {
        "number": certificate.number,
        "valid_from": certificate.valid_from,
        "valid_until": certificate.valid_until,
        "concentration": method and plain(certificate.concentration_in(method)),
        "unit": method and method.unit,
        "uncertainty_percent": certificate.uncertainty_percent,
    }


def _gas(gas: Gas, replaced_by: str | None) -> Values:
    return {
        "code": gas.code,
        "kind": gas.kind,
        "label": gas.get_kind_display(),
        "description": gas.description,
        "standard": gas.standard,
        "retired": gas.retired,
        "site": _("at another site") if gas.elsewhere else gas.site and gas.site.code,
        "zone": str(gas.zone),
        "replaced_by": replaced_by,
        "certificates": [_certificate(gas, stated) for stated in gas.certificates.all() if stated.is_current],
    }


def _method(method: Method) -> Values:
    factors = {}
    for unit in dict.fromkeys((method.unit, units.PPM, units.PPB, units.MG_M3, units.UG_M3)):
        with suppress(InputError):
            factors[unit] = plain(method.factor(unit, method.unit))
    return {
        "code": method.code,
        "name": f"{method.pollutant}, {method.name}" if method.pollutant else method.name,
        "unit": method.unit,
        "factors": factors,
        # A stack monitor's gas belongs to no one range.
        "range_max": None if method.stack else plain(method.range_max),
    }


def gases_in_pack(user: User, standards: Iterable[str]) -> Values:
    """Retired gases are among them: an empty cylinder may come back refilled, under its old number."""
    gases = list(gases_for(user))
    codes = {gas.pk: gas.code for gas in gases}
    exchanges = GasReceipt.objects.exclude(replaced=None).order_by("received_at").values_list("replaced", "gas")
    successors = {old: codes.get(new) for old, new in exchanges}
    methods = sorted({*standards, *(gas.standard for gas in gases)} - {""})
    impurities = {Gas.Kind.CYLINDER: impurity_fields(False), Gas.Kind.ZERO_AIR: impurity_fields(True)}
    return {
        "gases": [_gas(gas, successors.get(gas.pk)) for gas in gases],
        "gas_register": {
            "methods": [_method(get_method(code)) for code in methods],
            "impurities": {
                kind: [asdict(field) | {"label": _(field.label), "help": field.help and _(field.help)} for field in own]
                for kind, own in impurities.items()
            },
            "usual_uncertainty": plausible.GAS_UNCERTAINTY,
            "wrong_unit_factor": plausible.WRONG_UNIT_FACTOR,
            "store_zone": timezone.get_default_timezone_name(),
        },
    }
