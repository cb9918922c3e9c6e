"""The script's arithmetic, in Chromium, against the vectors and against the server."""

import json
import random

import pytest

from airqa_web.demo.methods import definition
from apps.control_charts.models import SetUp
from apps.control_charts.services import set_up_chart
from apps.metrology.errors import InputError
from apps.metrology.methods import METHODS
from apps.metrology.methods.own.building import build
from apps.metrology.numbers import parse_number
from apps.visits.descriptions import describe
from apps.visits.selectors import pack_for
from tests.factories import VECTORS, days_ago, make_analyser, record
from tests.metrology.test_vectors import assert_holds
from tests.visits.script import assert_judged_alike

pytestmark = pytest.mark.offline
NUMBERS = ["65,0", "-0.4", "−0,4", ",5", "5.", "1 234,5", "1,234.5", "1.234,5", "1,234", "1e-7", "１２", "10²", "1,2,3"]
NUMBERS += ["", "NaN", "1e9", "1e-31", "0x10", "- 1", "0.12345678901234567890"]


def test_the_vectors_numbers_and_times(run):
    cases = json.loads((VECTORS / "check.json").read_text())
    for case in cases:
        given, method = case["input"], METHODS[case["input"]["standard"]]
        context = {"range_max": float(method.range_max), **given.get("context", {})}
        spec = describe(method, method.checks[given["kind"]])
        answer = run("(m, given) => m.judge(...given)", [spec, given["data"], context])
        assert_holds(answer, case["expect"], case["name"])
        assert any("Formula 21" in warning for warning in answer["warnings"]) == ("warning" in case["name"])

    def on_server(text):
        try:
            return float(parse_number(text))
        except InputError:
            return None

    parse = "(m, texts) => texts.map((text) => { try { return m.parseNumber(text); } catch { return null; } })"
    assert run(parse, NUMBERS) == [on_server(text) for text in NUMBERS]

    times = """(m, clocks) => clocks.map((clock) =>
      m.instants(clock, "Europe/Berlin").map((instant) => new Date(instant).toJSON().slice(11, 16)))"""
    assert run(times, ["2026-07-01T12:00", "2026-03-29T02:30", "2026-10-25T02:30"]) == [
        ["10:00"],
        [],
        ["00:30", "01:30"],
    ]


def test_an_own_methods_values_and_percentages(run):
    method = build(definition(), 1)  # flow from 0.7 to 0.9, scrubber from 98 %
    cases = [("sample_flow", {"value": value}) for value in (0.7, 0.9, 0.69, 0.91)]
    cases += [("scrubber", {"reference": 150, "measured": value}) for value in (147, 146.99)]
    given = [[describe(method, method.checks[kind]), data, {}] for kind, data in cases]
    verdicts = run("(m, cases) => cases.map((one) => m.judge(...one).verdict)", given)
    assert verdicts == ["pass", "pass", "action", "action", "pass", "action"]


def test_checks_without_response_are_judged_as_the_server_will(run, site, technician):
    dice = random.Random(7)
    for standard, noise in (("en14626", 0.43), ("en14662-3", 0.25), ("iso14385-2", 0.5)):
        analyser = make_analyser(standard, standard, site)
        pack = pack_for(technician)
        kinds = [kind for kind in ("zero_span", "calibration", "bottle_change") if kind in analyser.method.checks]
        checks = []
        for day in range(40):
            kind = dice.choice(kinds)
            first, second = dice.choices([40, 41, 40, 0, -0.1, noise, round(noise + 0.01, 2)], k=2)
            cylinder = dice.choice([{}, {"span_gas": "A"}, {"span_gas": "B"}])
            adjustment = dice.choice([{}, {"zero_after": [0] * 10, "span_after": [second] * 10}])
            as_found = {"gas_concentration": 40, "zero_readings": [0] * 10, "span_readings": [first] * 10}
            data = {
                "zero_span": {"zero": 0, "span": first} | cylinder,
                "bottle_change": {"old_readings": [first] * 3, "new_readings": [second] * 3} | cylinder,
                "calibration": as_found | adjustment,
            }
            checks.append(record(analyser, kind, days_ago(50 - day), data[kind]))
        assert {check.kind for check in checks if "no_response" in check.evaluation.results} == set(kinds)
        assert_judged_alike(run, pack, checks)


def test_a_missing_value_is_refused_at_its_field(run):
    method = METHODS["en14626"]
    spec = describe(method, method.checks["zero_span"])
    attempt = """(m, [spec, cases]) => cases.map((data) => {
      try { return m.judge(spec, data, { range_max: 86 }).verdict; } catch (error) { return error.field; }
    })"""
    cases = [{"zero": -999, "span": 60}, {"zero": 0, "span": -86.01}, {"zero": 0, "span": -86}]
    assert run(attempt, [spec, cases]) == ["zero", "span", "action"]


def test_a_bottle_change_is_judged_as_the_server_will(run, site, technician):
    monitor = make_analyser("M1", "iso14385-2", site)
    chart = SetUp(analyser=monitor, quantity="span", basis="stated", figures={"stated": 1}, reason="Annex F.")
    chart.valid_from = days_ago(20)
    set_up_chart(None, chart)
    pack = pack_for(technician)
    steps = [
        ("zero_span", {"zero": 0, "span": 80, "span_gas": "A"}),
        ("bottle_change", {"old_readings": [83, 83, 84], "new_readings": [60, 60, 60], "span_gas": "B"}),
        ("bottle_change", {"old_readings": [82, 83, 84], "new_readings": [69, 70, 71], "span_gas": "B"}),
        ("zero_span", {"zero": 0, "span": 73, "span_gas": "B"}),
        ("zero_span", {"zero": 0, "span": 84, "span_gas": "A"}),
    ]
    checks = [record(monitor, kind, days_ago(10 - day), data) for day, (kind, data) in enumerate(steps)]
    assert [check.verdict for check in checks] == ["baseline", "action", "pass", "pass", "action"]
    assert_judged_alike(run, pack, checks)
