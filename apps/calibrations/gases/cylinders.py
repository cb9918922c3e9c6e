"""A span cylinder has one name, its number. This module finds it in the register, however it was typed."""

from collections.abc import Iterable
from decimal import Decimal
from functools import cached_property

from apps.calibrations.models import Check
from apps.certificates.gases.models import Gas, GasCertificate
from apps.certificates.gases.selectors import by_id, renumbered_cylinders
from apps.metrology.checks.history import cylinder_number, names_cylinders, renumbered
from apps.metrology.inputs import Values


class Renumbering:
    """Reads stored data and contexts with today's cylinder codes. It asks the register once, and only if need be."""

    @cached_property
    def present(self) -> dict[str, str]:
        return renumbered_cylinders()

    def __call__(self, values: Values) -> Values:
        return renumbered(values, self.present) if names_cylinders(values) else values


def are_same(first: str, second: str) -> bool:
    """Tell whether two numbers name one cylinder, in whatever spelling and under whichever of its codes."""
    if len(numbers := {cylinder_number(first), cylinder_number(second)}) == 1:
        return True
    present = renumbered_cylinders()
    return len({cylinder_number(present.get(number, number)) for number in numbers}) == 1


def registered(typed: Iterable[tuple[str, str]]) -> dict[tuple[str, str], Gas]:
    """Return the registered cylinder for each pair of a method's code and a typed number that has one."""
    if not (wanted := set(typed)):
        return {}
    cylinders = Gas.objects.filter(kind=Gas.Kind.CYLINDER, standard__in={standard for standard, _number in wanted})
    by_number = {(gas.standard, cylinder_number(gas.code)): gas for gas in cylinders}
    present = renumbered_cylinders()
    found = {
        (standard, number): by_number.get((standard, cylinder_number(present.get(cylinder_number(number), number))))
        for standard, number in wanted
    }
    return {key: gas for key, gas in found.items() if gas}


def certified_span(check: Check, certificate: GasCertificate) -> Decimal | None:
    """Return the concentration that this certificate says the analyser was given, in the method's unit."""
    certified = None if check.calibrator_id else certificate.concentration_in(check.analyser.method)
    # A gas above the range can only have been diluted, and no certificate knows by how much.
    return certified if certified and certified <= check.analyser.certification_range else None


def last_certified_span(check: Check) -> Decimal | None:
    """Return what a verification is held against (9.6.1.1). An expired certificate counts, a withdrawn one does not."""
    gas = by_id([check.gas_id])[check.gas_id] if check.gas_id else None
    certificate = gas.certificate_on(check.day) if gas else None
    return certified_span(check, certificate) if certificate and certificate.is_current else None
