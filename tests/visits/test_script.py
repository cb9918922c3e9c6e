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
from tests.factories import VECTORS, days_ago, make_analyser, passing_data, record
from tests.metrology.test_vectors import assert_holds

pytestmark = pytest.mark.offline
NUMBERS = ["65,0", "-0.4", "−0,4", ",5", "5.", "1 234,5", "1,234.5", "1.234,5", "1,234", "1e-7", "１２", "10²", "1,2,3"]
NUMBERS += ["", "NaN", "1e9", "1e-31", "0x10", "- 1", "0.12345678901234567890"]


@pytest.fixture
def run(live_server, page):
    """Calls a function of (modules, argument) in the app's page."""
    page.route("**/main.js", lambda route: route.fulfill(body="", content_type="text/javascript"))
    page.goto(f"{live_server.url}/visits/")
    script = """async (argument) => {
      const names = ["judge", "history", "inputs", "clock"];
      const modules = await Promise.all(names.map((name) => import(`/static/airqa/visits/${name}.js`)));
      return (%s)(Object.assign({}, ...modules), argument);
    }"""
    return lambda function, argument: page.evaluate(script % function, json.loads(json.dumps(argument, default=str)))


def test_the_vectors_numbers_and_times(run):
    cases = json.loads((VECTORS / "check.json").read_text())
    cases = [case for case in cases if case["input"]["kind"] in ("zero_span", "calibration")]
    assert len(cases) == 13
    for case in cases:
        given, method = case["input"], METHODS[case["input"]["standard"]]
        context = {"range_max": float(method.range_max), **given["context"]}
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


def some_check(dice, analyser):
    kinds = ["zero_span"] * 5 + ["calibration", "repeatability"]
    kind = dice.choice([kind for kind in kinds if kind in analyser.method.checks])
    if kind == "repeatability":
        level, noise = dice.choice([(0.5, 0.05), (0.5, 0.05), (0, 0), (20, 0.05)])
        return kind, {"readings": [round(dice.gauss(level, noise), 2) for _ in range(11)]}
    if kind == "calibration":
        data = passing_data(analyser, kind)
        data["zero_readings"] = [round(dice.gauss(0.1, 0.1), 2) for _ in data["zero_readings"]]
        data["gas_concentration"] *= dice.choice([1, 1, 1, 10])
        if dice.random() < 0.5:
            data |= {"zero_after": data["zero_readings"], "span_after": [v - 1 for v in data["span_readings"]]}
        return kind, data
    # Steps that land exactly on the limits.
    data = {"zero": dice.choice([0.2, 0.7, -0.3, 0.3, 0.2, 0.3, 55]), "span": dice.choice([40, 42, 42.1, 38, 52, 49])}
    return kind, data | dice.choice(
        [{}, {}, {"span_gas": "A 1"}, {"span_gas": "a-1"}, {"span_gas": "B"}, {"new_span_gas": True}]
    )


def test_a_run_of_unsent_checks_is_judged_as_the_server_will(run, site, technician):
    replay = """(m, [analyser, entries]) => entries.map(({ spec, body }, index) => {
      const history = m.historyAt(analyser, entries.slice(0, index));
      return m.judge(spec, body.data, history.context(spec, body.data));
    })"""
    dice = random.Random(5)
    for standard in ("en14626", "en14662-3", "iso14385-2"):
        analyser = make_analyser(standard, standard, site)
        checks = []
        for day in range(40):
            if day == 8:
                pack = pack_for(technician)
            kind, data = some_check(dice, analyser)
            checks.append(record(analyser, kind, days_ago(50 - day), data))
        packed = next(one for one in pack["analysers"] if one["code"] == standard)
        specs = {pack["specs"][place]["kind"]: pack["specs"][place] for place in packed["specs"]}
        bodies = [{"analyser": standard, "data": c.data, "performed_at": c.performed_at} for c in checks[8:]]
        entries = [
            {"state": "waiting", "spec": specs[c.kind], "body": b} for c, b in zip(checks[8:], bodies, strict=True)
        ]
        answers = run(replay, [packed, entries])
        assert [answer["verdict"] for answer in answers] == [check.verdict for check in checks[8:]]
        assert {answer["verdict"] for answer in answers} == {"pass", "action", "baseline"}
        assert any("shows_nothing" in answer["results"] for answer in answers)
        for answer, check in zip(answers, checks[8:], strict=True):
            assert answer["results"] == check.evaluation.results
            assert check.kind != "zero_span" or answer["warnings"] == check.evaluation.warnings
            assert set(answer["warnings"]) <= set(check.evaluation.warnings)
            assert [f["tripped"] for f in answer["findings"]] == [f["tripped"] for f in check.evaluation.findings]


def test_checks_without_response_are_judged_as_the_server_will(run, site, technician):
    replay = """(m, [analyser, entries]) => entries.map(({ spec, body }, index) =>
      m.judge(spec, body.data, m.historyAt(analyser, entries.slice(0, index)).context(spec, body.data)))"""
    dice = random.Random(7)
    for standard, noise in (("en14626", 0.43), ("en14662-3", 0.25), ("iso14385-2", 0.5)):
        analyser = make_analyser(standard, standard, site)
        pack = pack_for(technician)
        packed = next(packed for packed in pack["analysers"] if packed["code"] == standard)
        specs = {pack["specs"][place]["kind"]: pack["specs"][place] for place in packed["specs"]}
        kinds = [kind for kind in ("zero_span", "zero_span", "calibration", "bottle_change") if kind in specs]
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
        entries = [
            {
                "state": "waiting",
                "spec": specs[check.kind],
                "body": {"analyser": standard, "data": check.data, "performed_at": check.performed_at},
            }
            for check in checks
        ]
        assert {check.kind for check in checks if "no_response" in check.evaluation.results} == set(kinds)
        for answer, check in zip(run(replay, [packed, entries]), checks, strict=True):
            assert (answer["verdict"], answer["results"]) == (check.verdict, check.evaluation.results)
            for provisional, stored in zip(answer["findings"], check.evaluation.findings, strict=True):
                assert provisional.items() <= stored.items()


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
    (packed,) = pack["analysers"]
    specs = {spec["kind"]: spec for spec in pack["specs"]}
    steps = [
        ("zero_span", {"zero": 0, "span": 80, "span_gas": "A"}),
        ("bottle_change", {"old_readings": [83, 83, 84], "new_readings": [60, 60, 60], "span_gas": "B"}),
        ("bottle_change", {"old_readings": [82, 83, 84], "new_readings": [69, 70, 71], "span_gas": "B"}),
        ("zero_span", {"zero": 0, "span": 73, "span_gas": "B"}),
        ("zero_span", {"zero": 0, "span": 84, "span_gas": "A"}),
    ]
    checks = [record(monitor, kind, days_ago(10 - day), data) for day, (kind, data) in enumerate(steps)]
    bodies = [{"analyser": "M1", "data": c.data, "performed_at": c.performed_at} for c in checks]
    entries = [{"state": "waiting", "spec": specs[c.kind], "body": b} for c, b in zip(checks, bodies, strict=True)]
    replay = """(m, [analyser, entries]) => entries.map(({ spec, body }, index) =>
      m.judge(spec, body.data, m.historyAt(analyser, entries.slice(0, index)).context(spec, body.data)).verdict)"""
    expected = ["baseline", "action", "pass", "pass", "action"]
    assert run(replay, [packed, entries]) == [check.verdict for check in checks] == expected
