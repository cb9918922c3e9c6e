"""Every kind of check of every method gets from the tablet what it gets from the server.

The data are made from each kind's fields, so a new kind joins by itself, and a new formula fails without its mirror.
"""

import random
from collections import defaultdict
from contextlib import suppress
from decimal import Decimal

import pytest

from airqa_web.demo.methods import ADDED, HEAD, definition
from apps.analysers.own import services as own_methods
from apps.certificates.gases.services import withdraw_certificate
from apps.metrology.checks.evaluate import FORMULAE, evaluate, read_data
from apps.metrology.checks.evidence import RULES
from apps.metrology.errors import InputError
from apps.metrology.methods import DERIVED, METHODS
from apps.metrology.methods.own import copying
from apps.metrology.methods.own.building import build
from apps.metrology.methods.own.schema import PATTERNS
from apps.metrology.surveillance.monitor import tailored
from apps.visits.descriptions import describe
from apps.visits.selectors import pack_for
from tests.factories import BENZENE, CO, days_ago, make_analyser, make_model, make_site, record
from tests.support.gases import certify, make_gas
from tests.visits.script import assert_judged_alike, some_data

pytestmark = pytest.mark.offline
STACK = "iso14385-2"
MONITOR = {"gas": "CO2", "unit": "% vol", "mounting": "in_situ", "maintenance_days": 30, "sigma0": 1}
# By kind, what random data seldom hit.
RARE = {
    "zero_span": [{"zero": 20, "span": 1}],
    "data_transmission": [{"displayed": [0.1, -0.2], "logged": [0, 0], "tolerance": 0.2}],
    "maintenance": [{"work": "A NUL: \0"}, {"work": "x" * 2001}],
}
AS_THE_FORM_DOES = """(m, [spec, cases]) => cases.map(([typed, context]) => {
  const reader = new m.Reader(typed);
  const data = reader.read(spec.fields, "data");
  if (Object.keys(reader.errors).length) return { fields: Object.keys(reader.errors).sort() };
  try {
    return m.judge(spec, data, context);
  } catch (error) {
    return { errors: Object.fromEntries(error.fields.map((field) => [`data.${field}`, error.message])) };
  }
})"""


def methods():
    yield from METHODS.values()
    yield tailored(METHODS[STACK], MONITOR, 25)
    for pattern in PATTERNS:
        checks = copying.from_pattern(pattern)["checks"]
        yield build({**HEAD, "pattern": pattern, "checks": [*checks, *ADDED]}, 1)


def as_typed(value, path="data"):
    if isinstance(value, dict):
        return {key: text for name, item in value.items() for key, text in as_typed(item, f"{path}.{name}").items()}
    if isinstance(value, list) and isinstance(value[0], dict):
        return {key: text for n, row in enumerate(value) for key, text in as_typed(row, f"{path}[{n}]").items()}
    if isinstance(value, bool):
        return {path: "yes" if value else "no"}
    return {path: "\n".join(map(str, value)) if isinstance(value, list) else str(value)}


def some_context(dice, method):
    span = float(method.range_max) * 0.75
    groups = [
        {"baseline_zero": 0.01, "baseline_span": span},
        {"previous_zero": 0.1, "previous_gain": 1.02},
        {"sensitivity": dice.choice([0.04, 0.2, -4]), "sensitivity_at": span},
        *({name: span * dice.choice([1, 0.5])} for name in ("verified_span", "certified_span", "last_certified_span")),
        *({name: value} for name, value in [("detection_limit", 0.3), ("slope", 0.97), ("initial", True)]),
        *({name: 0.5} for name in ("zero_alarm", "span_alarm")),
    ]
    chosen = {name: value for group in groups if dice.random() < 0.5 for name, value in group.items()}
    return {"range_max": float(method.range_max), **chosen}


def on_the_server(method, spec, raw, context):
    try:
        data = read_data(method, spec, raw)
    except InputError as error:
        return {"fields": sorted(error.errors)}
    exact = {name: value if value is True else Decimal(repr(value)) for name, value in context.items()}
    try:
        return evaluate(method, spec, data, exact).as_json()
    except InputError as error:
        return {"errors": error.errors}


def test_every_kind_is_judged_and_refused_as_on_the_server(run):
    entered = FORMULAE.keys() - {spec.formula for spec in DERIVED.values()}
    mirrored = run("(m) => [m.FORMULAE, m.EVIDENCE].map(Object.keys)", None)
    assert [set(names) for names in mirrored] == [entered, RULES.keys()]
    dice, seen = random.Random(16), defaultdict(set)
    for method in methods():
        for spec in method.checks.values():
            count = 6 if spec.formula in ("work", "checklist") else 50
            cases = [(some_data(dice, method, spec), some_context(dice, method)) for _ in range(count)]
            cases += [(raw, {"range_max": float(method.range_max)}) for raw in RARE.get(spec.kind, ())]
            answers = run(AS_THE_FORM_DOES, [describe(method, spec), [(as_typed(raw), c) for raw, c in cases]])
            for answer, (raw, context) in zip(answers, cases, strict=True):
                assert answer == on_the_server(method, spec, raw, context), (method.code, spec.kind, raw, context)
                seen[spec.formula] |= {answer.get("verdict"), *answer, *answer.get("results", ())}
    assert seen.keys() == entered
    assert not [formula for formula in entered if not {"pass", "action"} <= seen[formula]]
    assert not [formula for formula in RULES if "shows_nothing" not in seen[formula]]
    refusing = ("zero_span", "calibration", "lack_of_fit", "linearity", "filter", "data_transmission")
    assert not [formula for formula in refusing if "errors" not in seen[formula]]


def register_gases():
    """Register some of the cylinders that the made-up checks name: A1 is in order, and E and F stay unknown."""
    cylinders = [make_gas("A1", concentration=64.5), make_gas("B", concentration=60, end="2024-06-01")]
    cylinders.append(make_gas("C", concentration=70, end="2024-06-01", uncertainty_percent=5.5))
    withdraw_certificate(None, certify(cylinders[-1], start="2024-06-02", number="C-2"), "Recalled.")
    cylinders.append(make_gas("D", certified=False))
    calibrator = make_gas("DIL", kind="calibrator", standard="", uncertainty_percent=4.8)
    return {"gas": cylinders, "zero_gas": [make_gas("AIR", kind="zero_air", standard="")], "calibrator": [calibrator]}


def test_a_station_of_unsent_checks_is_judged_as_the_server_will(run, manager, technician):
    site, gases, dice = make_site(sampling="manifold"), register_gases(), random.Random(3)
    own_methods.release(manager, own_methods.create(manager, definition(), "For the test."), "Checked.")
    analysers = [
        make_analyser("CO1", CO, site),
        make_analyser("CO2", CO, site, model=make_model()),
        make_analyser("BZ", BENZENE, site),
        make_analyser("O3", HEAD["code"], site),
        make_analyser("M1", STACK, site, details=MONITOR, range_max=25),
        make_analyser("SPARE", CO),
    ]
    with_history = ["zero_span", "zero_span", "calibration", "gas_verification", "lack_of_fit", "repeatability"]
    checks, packs = [], {}
    for step in range(300):
        if step % 100 == 0:
            packs[len(checks)] = pack_for(technician)
        analyser = dice.choice([analysers[0], *analysers])
        kind = dice.choice(
            [*with_history, "manifold_pressure", "bottle_change", dice.choice([*analyser.method.checks])]
        )
        if spec := analyser.method.checks.get(kind):
            data = some_data(dice, analyser.method, spec)
            named = {role: dice.choice(own) for role, own in gases.items() if dice.random() < 0.3}
            if "span_gas" in data or analyser.standard != CO:
                named.pop("gas", None)
            with suppress(InputError):
                checks.append(record(analyser, kind, days_ago(31 - step / 10), data, **named))
    for stored, pack in packs.items():
        assert_judged_alike(run, pack, checks[stored:])
    compared_with = {name for check in checks for name in check.evaluation.context}
    assert compared_with >= {"slope", "detection_limit", "verified_span", "certified_span", "last_certified_span"}
    assert any("also_judged" in check.evaluation.results for check in checks)
    flags = {flag["code"] for check in checks for flag in check.gas_flags}
    assert flags == {"uncertified", "expired", "withdrawn", "uncertainty", "concentration", "same_gas"}
    assert {check.evaluation.context.get("initial") for check in checks} == {None, True, False}
