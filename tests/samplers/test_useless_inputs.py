"""No sampler test may count useless input as evidence. A new test joins by itself, and needs a good example."""

import pytest

from apps.metrology.errors import InputError
from apps.metrology.samplers.study import PROCEDURES, evaluate
from tests.samplers.examples import SAMPLER, good

_TICKS = "It has only answers of yes or no. One answer to all points is a true result, and there are no columns."
_ONE_COLUMN = "It has a single column."
# By test and input, why the input is a result that could really have been found.
EXEMPT = {
    **{(test, kind): _TICKS for test in ("marking", "instructions", "description") for kind in ("constant", "swapped")},
    ("blank", "swapped"): _ONE_COLUMN,
    ("quantification", "swapped"): _ONE_COLUMN,
    ("atmosphere", "swapped"): "Its columns measure one concentration, and pass only if they agree.",
    ("temperature", "swapped"): "Both sets get the same dose, and only the size of their difference counts.",
    ("stated", "swapped"): "It declares figures from elsewhere. Nothing was applied that they could be held against.",
}


def cells(fields, data, *types):
    """Yield each value of these types as the dictionary that holds it, and its name."""
    for field in (field for field in fields if field.name in data):
        if field.type in types:
            yield data, field.name
        elif field.type in ("group", "rows"):
            for part in data[field.name] if field.type == "rows" else [data[field.name]]:
                yield from cells(field.fields, part, *types)


def readings(test, data):
    """Return its lists of readings. A test without any has its numbers for readings, or else its answers."""
    found = (list(cells(PROCEDURES[test].fields, data, kind)) for kind in ("readings", "number", "flag"))
    return next(filter(None, found))


def filled(test, value):
    data = good(test)
    for holder, name in readings(test, data):
        holder[name] = [value] * len(holder[name]) if isinstance(holder[name], list) else value
    return data


def zeros(test):
    yield filled(test, 0)


def constant(test):
    """Try every reading of the good example as the constant, since those are the likeliest to pass."""
    given = [holder[name] for holder, name in readings(test, good(test))]
    for value in {value for cell in given for value in (cell if isinstance(cell, list) else [cell])}:
        yield filled(test, value)


def swapped(test):
    """Put the sets of readings in reverse order. If there are not several, swap neighbouring numbers."""
    data, fields = good(test), PROCEDURES[test].fields
    if len(sets := list(cells(fields, data, "readings"))) > 1:
        pairs = list(zip(sets[: len(sets) // 2], reversed(sets), strict=False))
    else:
        rows = {}
        for holder, name in cells(fields, data, "number"):
            rows.setdefault(id(holder), []).append((holder, name))
        pairs = [pair for row in rows.values() for pair in zip(row[::2], row[1::2], strict=False)]
    for (left, left_name), (right, right_name) in pairs:
        left[left_name], right[right_name] = right[right_name], left[left_name]
    yield data


def counts(test, data):
    try:
        return evaluate(SAMPLER, PROCEDURES[test], data).verdict == "passed"
    except InputError:
        return False


@pytest.mark.parametrize("test", PROCEDURES)
def test_the_good_example_counts_without_a_deviation(test):
    worked = evaluate(SAMPLER, PROCEDURES[test], good(test))
    assert (worked.verdict, worked.evaluation["deviations"]) == ("passed", [])


@pytest.mark.parametrize("useless", [zeros, constant, swapped])
@pytest.mark.parametrize("test", PROCEDURES)
def test_useless_input_is_no_evidence(test, useless):
    # Equality also finds an exemption that is not needed.
    assert any(counts(test, data) for data in useless(test)) == ((test, useless.__name__) in EXEMPT)
