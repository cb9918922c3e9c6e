"""What a study has validated, and the warnings for a routine result that lies outside it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from apps.metrology.inputs import Values
from apps.metrology.numbers import show
from apps.metrology.text import gettext_noop as _

# How far a concentration, time or velocity may lie from a set point that has no tolerance of its own.
SLACK = Decimal("0.2")
TEMPERATURE_SLACK = 2
CORRECTED_ABOVE = 30  # °C (6.3.3)
Span = tuple[Decimal, Decimal]
_STANDARD_MINUTES = (Decimal(30), Decimal(480))
_QUANTITIES = {
    "minutes": (_("exposure time"), "min"),
    "concentration": (_("concentration"), "mg/m³"),
    "temperature": (_("air temperature"), "°C"),
}


@dataclass(frozen=True)
class Scope:
    """Without a study it is empty, and only the exposure times of 8.3.3.2 are known."""

    tested: Mapping[str, Span] = field(default_factory=dict)
    quantification_limit: Decimal | None = None  # ng
    warm_correction: Decimal | None = None  # the factor that the method applies above 30 °C


def tested_spans(atmospheres: Iterable[Values]) -> dict[str, Span]:
    """Return the lowest and highest time, concentration and temperature of these test atmospheres."""
    airs = list(atmospheres)
    values = {name: [Decimal(str(air[name])) for air in airs] for name in _QUANTITIES}
    return {name: (min(found), max(found)) for name, found in values.items() if found}


def shared_spans(homologues: Sequence[tuple[Mapping[str, Span], Decimal]]) -> dict[str, Span]:
    """Return what all homologues were tested at. Each comes with the factor that takes its LV to the analyte's."""
    shared = {}
    for name in _QUANTITIES:
        if homologues and all(name in spans for spans, _factor in homologues):
            ends = [
                [end * (factor if name == "concentration" else 1) for end in spans[name]]
                for spans, factor in homologues
            ]
            shared[name] = (max(low for low, _high in ends), min(high for _low, high in ends))
    return shared


def _is_outside(name: str, value: Decimal, span: Span) -> bool:
    low, high = span
    if name == "temperature":
        return not low - TEMPERATURE_SLACK <= value <= high + TEMPERATURE_SLACK
    return not low * (1 - SLACK) <= value <= high * (1 + SLACK)


def warnings(scope: Scope, sample: Values) -> Iterator[str]:
    """Yield what limits the use of a result. `sample` has the inputs, the `net_mass` and the `concentration`."""
    limits = [limit for limit in (scope.quantification_limit, sample.get("quantification_limit")) if limit]
    if limits and sample["net_mass"] < max(limits):
        yield _(
            "The mass above the blank, %(mass)s ng, is below the quantification limit of %(limit)s ng. "
            "Report the result as below that limit, not as a figure."
        ) % {"mass": show(sample["net_mass"], 4, max(limits)), "limit": show(max(limits), 4)}
    if "minutes" not in scope.tested and _is_outside("minutes", sample["minutes"], _STANDARD_MINUTES):
        yield _(
            "EN 838 tests exposures of 30 to 480 min, and this one took %s min. The uptake rate may not hold for it."
        ) % show(sample["minutes"])
    for name, span in scope.tested.items():
        if name in sample and _is_outside(name, sample[name], span):
            label, unit = _QUANTITIES[name]
            tested = " to ".join(dict.fromkeys(show(end, 4) for end in span))
            yield _(
                "The %(label)s, %(value)s %(unit)s, is outside what the study tested (%(tested)s %(unit)s). "
                "Its uncertainty does not hold for this result."
            ) % {"label": label, "value": show(sample[name], 4), "unit": unit, "tested": tested}
    if scope.warm_correction and sample.get("temperature", 0) > CORRECTED_ABOVE:
        yield _("Above 30 °C the method multiplies results by %s. These figures do not include that factor.") % show(
            scope.warm_correction
        )
