"""What can be told from any test's figures by its field descriptions alone: useless readings, and likely slips."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from statistics import median
from typing import Any, NamedTuple

from apps.metrology.inputs import Field, Values
from apps.metrology.numbers import show
from apps.metrology.samplers.spec import NONE_DETECTED, Procedure, Sampler
from apps.metrology.text import gettext_noop as _

# Fewer figures than this can be equal by chance.
_SEVERAL = 4
# A mass this many times above or below the median of its set has probably lost or gained digits.
_STRAY_FACTOR = 10


class Figure(NamedTuple):
    path: str
    field: Field
    value: Any  # a number, or a list of readings


class Doubt(NamedTuple):
    path: str
    text: str


def figures(fields: Sequence[Field], data: Values, above: str = "") -> Iterator[Figure]:
    """Yield each number and each list of readings in `data`, however deep it lies."""
    for field in fields:
        if field.name not in data:
            continue
        path, value = above + field.name, data[field.name]
        if field.type == "group":
            yield from figures(field.fields, value, f"{path}.")
        elif field.type == "rows":
            for index, row in enumerate(value):
                yield from figures(field.fields, row, f"{path}[{index}].")
        elif field.type in ("number", "readings"):
            yield Figure(path, field, value)


def _sets(test: Procedure, data: Values) -> list[Figure]:
    return [figure for figure in figures(test.fields, data) if figure.field.type == "readings"]


def sameness(test: Procedure, data: Values) -> str:
    """Say why figures that do not vary are no evidence, or nothing if they vary enough."""
    sets = _sets(test, data)
    values = [mass for figure in sets for mass in figure.value] or [f.value for f in figures(test.fields, data)]
    if len(values) >= _SEVERAL and len(set(values)) == 1:
        if NONE_DETECTED in test.fields and not values[0]:
            if data.get(NONE_DETECTED.name):
                return ""
            return _("Every mass is 0. If the analysis detected nothing, tick the box that says so.")
        return _("Every figure is %s, which independent results never are. Give each with all its digits.") % show(
            values[0]
        )
    flat = [figure for figure in sets if len(set(figure.value)) == 1 and figure.field.required]
    if test.uses_scatter and flat:
        return _("Every mass of a set is %s ng, so it has no scatter to judge. Give each with all its digits.") % show(
            flat[0].value[0]
        )
    return ""


def doubts(sampler: Sampler, test: Procedure, data: Values) -> Iterator[Doubt]:
    """Yield a question about each figure that can be stored but is probably a slip."""
    for path, _field, value in _sets(test, data):
        if len(set(value)) == 1:
            if not sameness(test, data) and value[0]:
                yield Doubt(path, _("Every mass of a set is %s ng. Are these the single results?") % show(value[0]))
        elif stray := _stray(sampler, [Decimal(str(mass)) for mass in value]):
            yield Doubt(path, stray)


def _stray(sampler: Sampler, masses: list[Decimal]) -> str:
    centre = median(masses)
    # Blanks and sealed samplers scatter around nothing, where ratios mean little.
    floor = sampler.least_uptake / 10
    for mass in masses:
        if max(mass, centre) > floor and max(mass, centre) > _STRAY_FACTOR * max(min(mass, centre), floor / 10):
            text = _("A mass of %(mass)s ng stands in a set whose median is %(median)s ng. Is it typed correctly?")
            return text % {"mass": show(mass), "median": show(centre, 4)}
    return ""
