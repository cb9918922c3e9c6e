"""Parallel measurements that show nothing count for nothing, and those that fail have failed however they were made."""

import random
from itertools import combinations
from statistics import mean, stdev

import pytest

from apps.analysers.models import StoredStatus
from apps.analysers.services import install, remove
from apps.core.trail.verify import verify
from apps.metrology.calculators import calculate
from apps.metrology.surveillance.pairs import PAIR
from tests.factories import days_ago, make_analyser, make_site, record
from tests.surveillance.helpers import FAILING, add_function, alerts, dues, functional, ok, pairs, read, send

COLUMNS = [field.name for field in PAIR if field.required and field.type != "text"]
READINGS = ("signal", "srm")


def useless_inputs():
    """Yield what each does to a pair. A column that is added to the pairs is swapped with the others by itself."""
    for value in (0, 60):
        yield pytest.param(lambda pair, value=value: dict.fromkeys(READINGS, value), id=f"all {value}")
        for name in READINGS:
            yield pytest.param(lambda pair, name=name, value=value: {name: value}, id=f"{name} {value}")
    yield pytest.param(lambda pair: {"signal": 48, "srm": 60}, id="one constant that fits the function")
    for a, b in combinations(COLUMNS, 2):
        yield pytest.param(lambda pair, a=a, b=b: {a: pair[b], b: pair[a]}, id=f"{a} and {b} swapped")


@pytest.mark.parametrize("spoil", list(useless_inputs()))
def test_no_useless_input_counts_as_the_annual_test(api, monitor, spoil):
    add_function(api, "2024-03-01T00:00:00Z", intercept=0, slope=1.25)
    functional(monitor)
    values = zip((44, 46, 48, 50, 52), (56, 57, 61, 62, 65), strict=True)
    sound = [pair | {"signal": signal, "srm": srm} for pair, (signal, srm) in zip(pairs(), values, strict=True)]
    useless = ok(send(api, [pair | spoil(pair) for pair in sound]))
    assert useless["overall"] != "pass" and "extends_to" not in useless["results"]
    # Either it has failed, or the test is still due a year after the calibration.
    assert useless["verdict"] == "fail" or dues(api)["surveillance_test"] == "2025-03-01"
    assert ok(send(api, sound))["overall"] == "pass"


@pytest.mark.parametrize(
    ("signals", "references", "why"),
    [
        ([0] * 5, [0] * 5, "same value"),
        ([50] * 5, [51, 52, 53, 52, 51], "stuck"),
        ([49, 50, 51, 50, 49], [52] * 5, "reference method gave the same"),
        ([0.1, 0.2, 0, 0.1, 0.2], [0.8, 1.2, 1, 0.9, 1.1], "found no gas"),
    ],
)
def test_page_and_api_say_why_it_shows_nothing(api, pages, monitor, signals, references, why):
    functional(monitor)
    rows = [pair | {"signal": x, "srm": y} for pair, x, y in zip(pairs(), signals, references, strict=True)]
    test = ok(send(api, rows))
    assert (test["verdict"], test["overall"], test["shows_nothing"]) == ("pass", "incomplete", True)
    page = pages.get(f"/surveillance-tests/{test['id']}/").text
    assert why in " ".join(read(api, test)["warnings"]) and why in page
    assert "Shows nothing" in page and "still valid" not in page and "Accepted" not in page


def test_low_gas_counts_with_a_warning(api, monitor):
    functional(monitor)
    test = ok(send(api, [pair | {"signal": i / 10, "srm": 2 + i / 5} for i, pair in enumerate(pairs())]))
    assert test["overall"] == "pass" and "read zero would have passed" in test["warnings"][0]


def above_the_valid_range(differences):
    return [pair | {"signal": pair["signal"] + 60, "srm": pair["srm"] + 60} for pair in pairs(differences)]


@pytest.mark.parametrize(
    "make",
    [
        lambda differences: pairs(differences[:3]),
        lambda differences: pairs(differences, minutes=10),
        above_the_valid_range,
    ],
    ids=["too few", "too short", "outside the valid range"],
)
def test_what_does_not_meet_its_clause_can_fail_but_not_pass(api, pages, monitor, make):
    functional(monitor)
    idle = ok(send(api, make((1, -1, 2, 0, 3))))
    assert (idle["verdict"], idle["overall"], alerts(monitor) & {"surveillance"}) == ("incomplete", "incomplete", set())
    assert "Cannot be assessed" in pages.get(f"/surveillance-tests/{idle['id']}/").text
    failed = ok(send(api, make(FAILING)))
    assert (failed["verdict"], dues(api)["parallel_measurements"]) == ("fail", "2025-07-15")
    assert dues(api)["surveillance_test"] == "2025-02-01"
    assert "the failure stands" in pages.get(f"/surveillance-tests/{failed['id']}/").text


def test_pairs_whose_figures_cannot_be_trusted_fail_nothing(api, monitor):
    marked = [{"pair": number, "decision": "invalid", "reason": "Leak."} for number in (1, 2, 3)]
    for rows, decisions in ((pairs(FAILING, coverage_percent=50), None), (pairs(FAILING), marked)):
        assert ok(send(api, rows, decisions))["verdict"] == "incomplete"


def test_a_test_whose_function_is_withdrawn_is_not_passed(api, monitor):
    functional(monitor)
    test = ok(send(api, pairs()))
    ok(api.post(f"/api/v1/calibration-functions/{test['function']}/withdraw/", {"reason": "Of another stack."}))
    assert (read(api, test)["overall"], dues(api)["surveillance_test"]) == ("incomplete", "2025-01-10")


def test_a_linearity_test_that_shows_nothing_is_no_part(api, pages, monitor):
    functional(monitor)
    ok(api.post(f"/api/v1/checks/{monitor.checks.get(kind='linearity').pk}/withdraw/", {"reason": "Of another."}))
    low = [{"concentration": level, "readings": [level, level + 0.1, level - 0.1]} for level in (0, 1, 2, 3, 4, 0)]
    record(monitor, "linearity", "2025-01-14", {"levels": low})
    test = ok(send(api, pairs()))
    assert (test["overall"], list(test["checks"])) == ("incomplete", ["functional_test"])
    assert "the one on record shows nothing" in pages.get(f"/surveillance-tests/{test['id']}/").text


def test_the_calculator_says_when_it_shows_nothing():
    dice = random.Random(7)
    for _ in range(30):
        stuck, level = dice.random() < 0.5, dice.randint(0, 100)
        rows = [{"ams": level + i * (not stuck), "srm": level + i + dice.randint(-90, 90) / 10} for i in range(5)]
        differences = [row["srm"] - row["ams"] for row in rows]
        # k_v and t for five pairs, from Table 1.
        passes = (
            stdev(differences) <= 7.5 * 0.9161 and abs(mean(differences)) <= 2.132 * stdev(differences) / 5**0.5 + 5
        )
        assert calculate("surveillance", {"sigma0": 5, "pairs": rows})["shows_nothing"] is (stuck and passes)


def test_a_monitor_without_a_calibration_function_is_not_ok(api, pages, monitor):
    def is_unassessed():
        reasons = StoredStatus.objects.get(analyser=monitor).all_reasons
        return any(reason.status == "attention" and "no calibration function" in reason.text for reason in reasons)

    assert not is_unassessed()
    ok(api.post(f"/api/v1/calibration-functions/{monitor.functions.get().pk}/withdraw/", {"reason": "Another's."}))
    assert is_unassessed() and "no calibration function is on record" in pages.get("/analysers/M1/").text
    assert not monitor.faults.exists() and verify().problems == []
    add_function(api, "2024-03-01T00:00:00Z")
    assert not is_unassessed()
    monitor = make_analyser("M2", "iso14385-2", monitor.site)
    assert is_unassessed() and verify().problems == []


def test_a_moved_monitor_is_not_ok_from_the_moment_of_its_move(monitor):
    def reasons():
        return [reason.text for reason in StoredStatus.objects.get(analyser=monitor).all_reasons if not reason.since]

    install(None, monitor, make_site("S2"), days_ago(0))
    assert "It cannot be assessed: its calibration function is of another site." in reasons()
    remove(None, monitor, days_ago(0), "To the workshop.")
    assert not any("another site" in text for text in reasons()) and verify().problems == []
