"""Readings are held against what was applied, and what was applied against its clause."""

import pytest

from apps.metrology.samplers.study import PROCEDURES, evaluate
from apps.samplers import services
from apps.samplers.assessment import Assessment
from apps.samplers.details import Sheet
from tests.metrology.test_samplers import spread
from tests.samplers.examples import DAY, SAMPLER, STUDY, exposed, good, make_study, masses, record, recovery

RESULTS = "/api/v1/sampler-results/"
SMALL_LOADINGS = [{"applied": mass, "masses": spread(mass, 1)} for mass in (150, 200, 300, 400)]
NARROW = [
    row | {"velocity": speed} for row, speed in zip(good("air_velocity")["sets"][1:], (1, 1.1, 1.2), strict=False)
]
LOW_PLATEAU = [row | {"masses": masses(share=0.6)} for row in good("air_velocity")["sets"]]


def judged(test, changes):
    return evaluate(SAMPLER, PROCEDURES[test], good(test, changes))


def post(api, test, **body):
    return api.post(RESULTS, {"study": STUDY["code"], "test": test, "performed_on": DAY.isoformat(), **body})


@pytest.mark.parametrize(
    ("test", "changes", "why"),
    [
        ("atmosphere", {"runs.0.measured": 50, "runs.0.calculated": 50}, "but 100 at inlet and outlet"),
        ("atmosphere", {"runs": [{"inlet": 1.01, "outlet": 1, "measured": 1}]}, "10 to 200 mg/m³"),
        ("blank", {"masses.0": -999}, "-999 ng"),
        ("blank", {"masses": [0] * 6}, "tick the box"),
        ("blank", {"masses": [3] * 6, "none_detected": True}, "Every figure is 3"),
        ("quantification", {"masses": [150, 152] * 5}, "near the detection limit"),
        ("quantification", {"masses": [-1, 1] * 5}, "near the detection limit"),
        ("recovery", recovery(125.1), "125.1 %"),
        ("recovery", {"loadings": SMALL_LOADINGS}, "150 to 48000"),
        ("recovery", {"loadings.0.masses": [144] * 6}, "no scatter"),
        ("uptake_rate", {"exposure": exposed(share=0.699)}, "69.9 %"),
        ("air_velocity", {"sets": LOW_PLATEAU}, "60 %"),
        ("air_velocity", {"sets": NARROW, "lowest": 1, "highest": 1.2}, "from 1 to 1.2 m/s"),
        ("leak", {"exposure.air.concentration": 99}, "99 mg/m³"),
        ("leak", {"exposure.air.minutes": 4}, "4 min"),
        ("leak", {"exposure.air.velocity": 0.01}, "0.01 m/s"),
        ("leak", {"blank": 500, "exposure.masses": spread(510, 2)}, "hide a leak"),
        ("shelf_life", {"exposure.air.temperature": 29.9}, "29.9 °C"),
        ("back_diffusion", {"clean_minutes": 7.5}, "7.5 min"),
        ("back_diffusion", {"exposure.air.humidity": 59}, "59 %"),
        ("back_diffusion", {"exposure.capped": spread(50, 1), "exposure.purged": spread(49, 1)}, "Capped"),
        ("storage", {"days": 1}, "1 d"),
        ("storage", {"low": good("storage")["high"]}, "200 mg/m³"),
        ("exposure_time", {"long": exposed(100, 240)}, "240 and then 240 min"),
        ("concentration", {"half": exposed(100)}, "100 and then 100 mg/m³"),
        ("humidity", {"high_humid.air.humidity": 49}, "20 and then 49 % RH"),
        ("temperature", {"warm.air.temperature": 19}, "10 and then 19 °C"),
        ("temperature", {"cold.masses": masses(200, share=0.6), "warm.masses": masses(200, share=0.6)}, "60 %"),
        ("estimates", {"reference": 0}, "uncertainty of 0"),
    ],
)
def test_a_pass_that_was_not_made_as_required_shows_nothing(test, changes, why):
    worked = judged(test, changes)
    assert worked.verdict == "missing"
    assert why in worked.evaluation["unfinished"]


@pytest.mark.parametrize(
    ("test", "changes"),
    [
        ("blank", {"masses": [0] * 6, "none_detected": True}),
        ("leak", {"exposure.masses": [0] * 6, "none_detected": True}),
        ("leak", {"exposure.air.concentration": 100}),
        ("leak", {"exposure.air.concentration": 2000, "exposure.air.minutes": 1440}),
        ("recovery", recovery(125)),
        ("uptake_rate", {"exposure": exposed(share=0.7)}),
        ("temperature", {"warm.air.temperature": 20}),
        ("temperature", {"warm.masses": masses(200, share=1.6), "correction": 0.625}),
    ],
)
def test_what_still_counts(test, changes):
    assert judged(test, changes).verdict == "passed"


def test_a_failure_stands_however_the_test_was_made():
    assert judged("leak", {"exposure.air.minutes": 4, "exposure.masses.0": 12500}).verdict == "failed"


def test_a_test_that_shows_nothing_is_stored_and_says_so_everywhere(api, pages):
    study = make_study()
    earlier = study.results.get(test="humidity")
    data = good("humidity", {"high_humid.air.humidity": 20})
    stored = post(api, "humidity", data=data, supersedes=earlier.pk, reason="Repeated").json()
    assert stored["verdict"] == "missing"
    assert "shows nothing" in stored["warnings"][0]
    found = api.get(f"/api/v1/sampler-studies/{study.pk}/assessment/").json()
    assert (found["conclusion"], list(found["shows_nothing"])) == ("Cannot be assessed", ["humidity"])
    assert [requirement["state"] for requirement in found["requirements"]] == ["missing", "missing"]
    for path in (study.get_absolute_url(), f"/samplers/results/{stored['id']}/"):
        assert "Shows nothing" in (page := pages.get(path).text)
        assert "do not rise enough" in page


def test_a_failure_is_not_set_aside_by_something_else(api):
    study = make_study(["blank"])
    leak = record(study, "leak", good("leak", {"exposure.masses.0": 12500}))
    assert post(api, "leak", omitted=True, note="Sealed", supersedes=leak.pk, reason="x").status_code == 400
    velocity = record(study, "air_velocity", good("air_velocity", {"sets.7.masses": masses(share=1.2)}))
    parallel = good("air_velocity", {"sets": good("air_velocity")["sets"][:4]})
    refused = post(api, "air_velocity", data=parallel, note="x", supersedes=velocity.pk, reason="x")
    assert "perpendicular" in refused.json()["data"][0]
    assert Assessment(study).failed == ["Air velocity and orientation", "Leak"]
    services.withdraw_result(None, leak, "Wrong caps")
    post(api, "leak", omitted=True, note="Sealed")
    assert "a result that failed is on file" in Assessment(study).deviations[-1]


def test_summaries_show_their_worst_row(db):
    study = make_study(["blank"])
    result = record(study, "recovery", good("recovery", {"loadings.1.masses": spread(1520, 10)}))
    assert Sheet(result).summary.endswith("Recovery, 2000 ng: 76\u00a0%")
    record(study, "leak", good("leak", {"exposure.air.minutes": 180}), note="A power cut")
    assert [str(line.badge) for line in Assessment(study).lines if line.procedure.key == "leak"] == ["With deviations"]


def test_a_level_2_study_counts_its_own_larger_component(db):
    lower, upper = make_study(code="L", molar_mass=78), make_study(code="U", molar_mass=106)
    study = make_study([], level=2, lower=lower, upper=upper, homology="Alkylbenzenes")
    # Alone, 24/√3 × 2 is 27.7 %. With the homologues' 14.7 % it is 31.4 %.
    record(study, "humidity", good("humidity", {"high_humid.masses": masses(200, share=0.76)}))
    assert (round(float(Assessment(study).expanded), 1), Assessment(study).verdict) == (31.4, "failed")


@pytest.mark.parametrize(
    ("changes", "body", "question"),
    [
        ({"exposure.masses.0": 11.5}, {}, "A mass of 11.5 ng"),
        ({}, {"performed_on": "2006-03-02"}, "more than ten years ago"),
    ],
)
def test_likely_slips_get_a_question(api, changes, body, question):
    make_study([])
    stored = post(api, "uptake_rate", data=good("uptake_rate", changes), **body)
    assert (stored.status_code, question in stored.json()["warnings"][0]) == (201, True)
