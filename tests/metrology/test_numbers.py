from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from apps.metrology.errors import InputError
from apps.metrology.numbers import parse_number, round_half_away, show, split_readings

readings = st.decimals(min_value=-9999, max_value=9999, places=3)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("40,2", "40.2"),
        (" 40.2\u00a0", "40.2"),
        ("−0,05", "-0.05"),
        ("+,5", "0.5"),
        ("6,386", "6.386"),
        ("1 234,5", "1234.5"),
        ("1.234,5", "1234.5"),
        ("1,234.5", "1234.5"),
        ("1,5E-2", "0.015"),
        ("４０．２", "40.2"),
        (0.1, "0.1"),
        ("0.69999999999999996", "0.7"),
    ],
)
def test_spellings_of_a_number(typed, meant):
    assert parse_number(typed) == Decimal(meant)


@pytest.mark.parametrize(
    "typed", ["", "NaN", "inf", float("nan"), "1e400", 10**400, "1,2,3", "4O", "1_000", "10²", True, None, [1], "1e-99"]
)
def test_what_is_no_number(typed):
    with pytest.raises(InputError):
        parse_number(typed)


@given(
    st.lists(readings, min_size=1, max_size=30), st.sampled_from(["\n", "\r\n", "\t", ";", " ", ", "]), st.booleans()
)
def test_a_pasted_column_or_row_gives_its_readings(values, separator, comma):
    text = separator.join(f"{value:f}".replace(".", "," if comma else ".") for value in values) + "\n"
    assert [parse_number(cell) for cell in split_readings(text)] == values


def test_commas_between_points_are_separators():
    assert split_readings("40.2,40.3,41") == ["40.2", "40.3", "41"]


def test_commas_that_could_be_either_get_a_question():
    with pytest.raises(InputError, match="decimal marks or separators"):
        split_readings("40,2,40,3")


@given(st.text(max_size=30))
def test_any_text_is_read_or_refused_cleanly(text):
    try:
        numbers = [parse_number(cell) for cell in split_readings(text)]
    except InputError as error:
        assert str(error)
    else:
        assert all(number.is_finite() for number in numbers)


@pytest.mark.parametrize(("value", "rounded"), [("10.5", 11), ("10.49", 10), ("-0.5", -1), ("2.5", 3)])
def test_rounding_goes_half_away_from_zero(value, rounded):
    assert round_half_away(Decimal(value), 0) == rounded


def test_a_value_is_never_shown_as_the_limit_that_it_misses():
    assert show(4.99962, 3) == "5"
    assert show(4.99962, 3, beside=5) == "4.9996"
    assert show(-5.0004, 3, beside=5) == "-5.0004"
    assert show(5.0, 3, beside=5) == "5"
