"""The calculator says what limits the use of its answer."""

import pytest

from apps.samplers.assessment import Assessment
from apps.samplers.calculator import calculate
from tests.samplers.examples import good, make_study, record, recovery

SAMPLE = {"mass": 11530, "minutes": 240}
TYPED = {"mass": 29, "blank": 10, "uptake_rate": 0.5, "minutes": 20160, "recovery_percent": 75.5}


def test_a_sample_within_the_study_gets_no_warning_and_one_outside_does(db):
    assessment = Assessment(make_study())
    answer = calculate(assessment, SAMPLE)
    assert (answer["concentration"], answer["warnings"]) == (100, [])
    assert calculate(assessment, {"mass": 11530, "minutes": 576})["warnings"] == []
    for change, words in [
        ({"minutes": 577}, "577 min, is outside what the study tested (30 to 480 min)"),
        ({"mass": 115210}, "1000 mg/m³, is outside what the study tested (10 to 200 mg/m³)"),
        ({"mass": 29}, "19 ng, is below the quantification limit of 20 ng"),
        ({"temperature": -5, "pressure": 100}, "-5 °C, is outside"),
        ({"recovery_percent": 100}, "but the study has 96\u00a0%"),
        ({"blank": 15}, "The blank is too high"),
    ]:
        assert words in " ".join(calculate(assessment, SAMPLE | change)["warnings"])


def test_page_and_rest_give_the_same_warnings(api, pages):
    study = make_study()
    record(study, "recovery", recovery(75.5))
    answer = api.post(f"/api/v1/sampler-studies/{study.pk}/calculate/", TYPED).json()
    page = pages.post(f"{study.get_absolute_url()}calculator/", {f"data.{name}": TYPED[name] for name in TYPED})
    assert page.context["answer"]["warnings"] == answer["warnings"]
    for words in ("does not meet the requirements", "below the quantification limit", "20160 min"):
        assert words in page.text


def test_an_incomplete_study_and_a_correction_factor_are_named(db):
    study = make_study(["blank", "recovery"])
    record(study, "temperature", good("temperature", {"correction": 0.98}))
    warnings = " ".join(calculate(Assessment(study), SAMPLE | {"temperature": 35, "pressure": 100})["warnings"])
    for words in ("cannot be assessed", "multiplies results by 0.98", "has no quantification limit"):
        assert words in warnings


def test_level_2_takes_the_scope_of_its_homologues(db):
    lower, upper = make_study(code="L", molar_mass=78), make_study(code="U", molar_mass=106)
    study = make_study([], level=2, lower=lower, upper=upper, homology="Alkylbenzenes", limit_value=10)
    answer = calculate(Assessment(study), SAMPLE | {"blank": 1, "recovery_percent": 96, "quantification_limit": 2})
    assert ["(1 to 20 mg/m³)" in warning for warning in answer["warnings"]] == [True]


def test_without_a_study_the_standard_and_a_given_limit_apply(api):
    answer = api.post("/api/v1/calculations/sampler/", TYPED | {"quantification_limit": 20}).json()
    assert ["quantification limit" in answer["warnings"][0], "30 to 480 min" in answer["warnings"][1]] == [True, True]


@pytest.mark.parametrize("body", [[], {"mass": "x"}, SAMPLE])
def test_bad_input_is_refused(api, body):
    assert api.post(f"/api/v1/sampler-studies/{make_study([]).pk}/calculate/", body).status_code == 400
