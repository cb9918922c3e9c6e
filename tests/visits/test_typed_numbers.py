"""The tablet asks about the same text and the same values as the server."""

import random

import pytest

from apps.metrology.numbers import plain
from apps.metrology.plausible import usual_range
from tests.metrology.test_ambiguity import CASES, expected, field_of, outcome

pytestmark = pytest.mark.offline
OUTCOMES = """async (forms) => {
  const { findUnclear, retype } = await import("/static/airqa/visits/ambiguity.js");
  return forms.map((form) => {
    const unclear = findUnclear(form);
    if (!unclear.length) return {};
    const alike = unclear.filter(({ about }) => about === unclear[0].about);
    const at = (path) => alike.filter((piece) => piece.path === path);
    const texts = (way) => form.map(({ path, text }) => retype(text, at(path), way));
    return { about: unclear[0].about, as_read: texts("asRead"), otherwise: texts("otherwise") };
  });
}"""


def described(index, box):
    field = field_of(box)
    return box | {"path": index, "field": {"type": field.type, "unit": field.unit, "usual": plain(usual_range(field))}}


def random_box(dice):
    text = "".join(
        dice.choices(["1", "12", "500", "234", "0", ",", ",", ".", ".", " ", "\n", "-"], k=dice.randint(1, 7))
    )
    kind, unit = dice.choice(["number", "count", "readings", "readings"]), dice.choice(["", "ng", "%"])
    return {"text": text.strip() or "1", "type": kind, "unit": unit}


def test_the_script_finds_what_the_server_finds(live_server, page):
    page.route("**/main.js", lambda route: route.fulfill(body="", content_type="text/javascript"))
    page.goto(f"{live_server.url}/visits/")
    dice = random.Random(15)
    forms = [[random_box(dice), random_box(dice)] for _ in range(3000)]
    wanted = [*map(expected, CASES), *map(outcome, forms)]
    forms = [*(case["form"] for case in CASES), *forms]
    found = page.evaluate(OUTCOMES, [[described(*box) for box in enumerate(form)] for form in forms])
    assert [(form, got) for form, got, want in zip(forms, found, wanted, strict=True) if got != want] == []


def test_one_tap_answers_and_slips_get_a_question(tablet, co):
    tablet.start()
    tablet.signal(False)
    tablet.fill("zero_span", {"zero": "0", "span": "60,125"})
    tablet.tap("Record")
    tablet.sees("What do you mean by “60,125”?")
    tablet.tap("60.125 (decimals)")
    tablet.page.wait_for_url("**/?entry=*")
    assert tablet.kept("entries")[0]["body"]["data"]["span"] == 60.125

    tablet.fill("manifold_pressure", {"pressure_drop": "100", "sensitivity": "0.1", "sensitivity_at": "70"})
    tablet.page.get_by_text("Time, note and more").tap()
    tablet.field("performed_at").fill("2005-12-31T12:00")
    tablet.tap("Record")
    tablet.sees("is 100 kPa, where 0 to 10 kPa is expected")
    tablet.tap("It is right")
    tablet.sees("years ago. Check the year.")
    tablet.tap("Correct it")
    tablet.unsent_are(1)
    assert not tablet.errors
