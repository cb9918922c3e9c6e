import json
import random
from decimal import Decimal
from pathlib import Path

import pytest

from apps.metrology import ambiguity
from apps.metrology.errors import InputError
from apps.metrology.inputs import Field, read_one
from apps.metrology.plausible import Given

CASES = json.loads(Path(__file__).with_name("typed_numbers.json").read_text(encoding="utf-8"))


def field_of(box):
    return Field("x", "X", box.get("type", "number"), box.get("unit", ""))


def outcome(form):
    """Return what is asked about a form, and its texts after each answer, shaped as in the cases."""
    typed = [Given(str(index), "X", field_of(box), box["text"]) for index, box in enumerate(form)]
    unclear = ambiguity.find(typed, {str(index): box.get("offered", "") for index, box in enumerate(form)})
    if not unclear:
        return {}
    alike = [piece for piece in unclear if piece.about == unclear[0].about]
    return {"about": unclear[0].about} | {
        way: [ambiguity.retype(box.raw, [p for p in alike if p.path == box.path], way == "as_read") for box in typed]
        for way in ("as_read", "otherwise")
    }


def expected(case):
    return {key: value for key, value in case.items() if key not in ("name", "form")}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_what_is_asked(case):
    assert outcome(case["form"]) == expected(case)


def test_a_files_cell_is_refused_where_a_form_would_ask():
    assert ambiguity.split_clear_readings("4.0,4.1; 4") == ["4.0", "4.1", "4"]
    assert ambiguity.split_clear_readings("4.125,2; 4.125,2") == ["4.125,2", "4.125,2"]
    for text in ("4.1 4.0,2", "4.124 4.125,2"):
        with pytest.raises(InputError, match="semicolons"):
            ambiguity.split_clear_readings(text)


def test_a_list_in_any_notation_ends_up_as_it_was_meant():
    dice = random.Random(15)
    for _ in range(500):
        decimal, thousands = dice.choice([".,", ",.", ", ", ". "])
        places = dice.choice([0, 0, 1, 3])
        meant = [
            Decimal(dice.randrange(1, 10 ** dice.randint(1, 6))).scaleb(-places) for _ in range(dice.randint(2, 4))
        ]
        text = "\n".join(f"{number:,f}".translate({ord(","): thousands, ord("."): decimal}) for number in meant)
        box = {"type": "readings", "unit": "ng", "text": text}
        if found := outcome([box]):
            is_decimal = found["about"] == {",": "comma", ".": "point"}[decimal]
            (box["text"],) = found["as_read" if is_decimal or found["about"] == "list-grouped" else "otherwise"]
            assert not outcome([box]), text
        assert read_one(field_of(box), box["text"]) == meant, text
