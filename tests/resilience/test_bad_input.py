"""Values that no instrument gives are refused by name, and leave nothing behind."""

import json
from datetime import timedelta

import pytest
from django.utils import timezone

from apps.core.models import AuditEvent
from tests.support.faults import check, delivery, minutes

# As they stand in the JSON text.
NUMBERS = ["NaN", "Infinity", "-Infinity", '"nan"', '"inf"', "1e400", "1e30", "-1e30", "9" * 400, '"1e999999999"']
TOMORROW = timezone.now() + timedelta(days=1)
TIMES = [f'"{TOMORROW.isoformat()}"', '"9999-12-31T23:59:59-12:00"', '"0001-01-01T00:00:00+12:00"', "1e30"]
HERE = "<here>"
CHECK, SYNC = check("CO1"), delivery(minutes(0, 1))
READINGS = "analysers/CO1/readings/"
SPARE = {"code": "NEW", "standard": "en14626"}
PLACES = [
    ("checks/", CHECK | {"data": {"zero": 0, "span": HERE}}, "data.span", [*NUMBERS, "-999"]),
    ("checks/", CHECK | {"data": {"zero": HERE, "span": 60}}, "data.zero", NUMBERS),
    ("checks/", CHECK | {"duration_min": HERE}, "duration_min", NUMBERS),
    ("checks/", CHECK | {"performed_at": HERE}, "performed_at", TIMES),
    ("checks/", CHECK | {"supersedes": HERE, "reason": "Typo."}, "supersedes", NUMBERS),
    (READINGS, SYNC | {"readings": [SYNC["readings"][0] | {"value": HERE}]}, "readings[0].value", NUMBERS),
    (READINGS, SYNC | {"readings": [{"end": HERE, "value": 1}]}, "readings[0].end", TIMES),
    (READINGS, SYNC | {"interval_s": HERE}, "interval_s", [*NUMBERS, "0"]),
    ("analysers/", SPARE | {"range_max": HERE}, "range_max", [*NUMBERS, "0"]),
    ("analysers/", SPARE | {"model": HERE}, "model", NUMBERS),
    ("analysers/", SPARE | {"site": "S1", "installed_at": HERE}, "installed_at", TIMES),
    ("calculations/control-chart/", {"target": 0, "s_ams": HERE}, "s_ams", [*NUMBERS, "0"]),
]


@pytest.mark.parametrize(("path", "body", "field", "values"), PLACES, ids=[place[2] for place in PLACES])
def test_an_impossible_value_is_refused_by_name(api, co, path, body, field, values):
    events = AuditEvent.objects.count()
    for value in values:
        text = json.dumps(body).replace(f'"{HERE}"', value)
        answer = api.post(f"/api/v1/{path}", text, content_type="application/json")
        assert (value, answer.status_code, list(answer.json())) == (value, 400, [field])
    assert AuditEvent.objects.count() == events


@pytest.mark.parametrize("padding", [0, 300_000])
@pytest.mark.parametrize("depth", [30, 900, 10_000])
def test_deep_nesting_is_refused(api, co, depth, padding):
    for path, body in (("checks/", CHECK | {"data": {"zero": HERE}}), ("sites/", {"conditions": {"a": HERE}})):
        text = json.dumps(body).replace(f'"{HERE}"', "[" * depth + "]" * depth) + " " * padding
        assert api.post(f"/api/v1/{path}", text, content_type="application/json").status_code == 400
