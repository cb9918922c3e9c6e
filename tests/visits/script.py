"""Made-up checks of any kind, and the comparison of the tablet's verdicts with the server's."""

from apps.calibrations.models import GAS_ROLES
from tests.metrology.test_useless_checks import example

FACTORS = [1, 1, 1, 1.02, 0.98, 0.97, 1.03, 1.05, 0.95, 0.927, 0.8, 0.4, 2.5, 0.01, 0, -1]
CYLINDERS = ["A 1", "a-1", "B", "C", "D", "E", "F"]


def _number(dice, value, roughness):
    if dice.random() >= roughness:
        return value
    shifted = value + dice.choice([0.01, -0.3, 0.5, 0.6, 3])
    return round(dice.choice([value * dice.choice(FACTORS)] * 8 + [shifted] * 3 + [-999]), 4)


def _value(dice, field, good, level, roughness):
    """Return a value near the good one, or near `level` for a field that good data leaves out."""
    if field.type == "flag":
        return dice.random() < 0.5 if good is None else dice.random() > roughness / 2
    if field.type == "text":
        return dice.choice(CYLINDERS)
    if field.type == "count":
        return dice.choice([7, 14, 14, 56, 112, 365])
    if field.type == "number":
        return _number(dice, round(level if good is None else good, 4), roughness)
    if field.type == "readings":
        factor, noise = _number(dice, 1, roughness), dice.choice([0, 0, 0, 0.02, 0.8 * roughness])
        readings = good or [0.02 if "zero" in field.name else level] * max(field.at_least, 2)
        readings = readings[: dice.choice([99, 99, 99, field.at_least, 5 if dice.random() < roughness else 99])]
        flat = dice.random() < roughness / 4
        return [round(factor * (readings[0] if flat else value) + dice.gauss(0, noise), 3) for value in readings]
    rows = [*good, *(dice.choice(good) for _ in range(3) if dice.random() < (0.5 if len(good) == 1 else roughness / 6))]
    rows = [_data(dice, field.fields, row, level, roughness / 2) for row in rows]
    if "readings" in rows[0]:
        gain, scale = _number(dice, 1, roughness), abs(_number(dice, 1, roughness))
        for row in rows:
            row["concentration"] = round(row["concentration"] * scale, 4)
            row["readings"] = [round(value * gain * scale, 4) for value in row["readings"]]
    dice.shuffle(rows)
    return rows


def _data(dice, fields, good, level, roughness):
    data, with_extras = {}, dice.random() < 0.5
    for field in fields:
        wanted = field.name in good or (with_extras and (field.type == "readings" or dice.random() < 0.6))
        if field.required or wanted != (dice.random() < roughness / 3):
            data[field.name] = _value(dice, field, good.get(field.name), level, roughness)
    return data


def some_data(dice, method, spec):
    """Return data that may pass, fail, show nothing or be refused."""
    good = {} if spec.formula in ("work", "checklist") else example(method, spec)[0]
    good |= {field.name: True for field in spec.fields if field.type == "flag" and field.required}
    return _data(dice, spec.fields, good, float(method.range_max) * 0.75, dice.choice([0.05, 0.3, 0.7]))


def assert_judged_alike(run, pack, checks):
    """Hold the provisional verdicts of these checks, as if none had been sent, against their stored evaluations."""
    places = {analyser["code"]: analyser["specs"] for analyser in pack["analysers"]}
    entries = []
    for order, check in enumerate(checks):
        specs = {pack["specs"][place]["kind"]: pack["specs"][place] for place in places[check.analyser.code]}
        gases = {role: gas.code for role in GAS_ROLES if (gas := getattr(check, role))}
        if "span_gas" in check.data:  # The tablet sends the number alone, and the server finds the cylinder.
            gases.pop("gas", None)
        body = {"analyser": check.analyser.code, "data": check.data, "performed_at": check.performed_at, **gases}
        entries.append({"state": "waiting", "order": order, "spec": specs[check.kind], "body": body})
    answers = run(
        "(m, given) => m.withProvisionalVerdicts(...given).map((entry) => entry.provisional)", [pack, entries]
    )
    for answer, check in zip(answers, checks, strict=True):
        stored = {name: getattr(check.evaluation, name) for name in ("verdict", "results", "findings", "action")}
        assert answer == stored | {"warnings": check.warnings}, (check, check.data, check.evaluation.context)
