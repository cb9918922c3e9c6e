"""No summary hides its worst result, nothing passes without evidence, and no change relabels what was handed in."""

from datetime import date
from unittest.mock import patch

import pytest

from apps.comparisons.models import Compound, Level
from apps.comparisons.services import evaluation, older, outcomes, results, setup
from apps.core import files, jobs, questions
from apps.core.trail.verify import verify
from apps.metrology.comparison import series
from apps.metrology.errors import InputError
from tests.comparison_data import enter, make_comparison
from tests.factories import make_analyser
from tests.reports.conftest import quick  # noqa: F401
from tests.reports.helpers import issued

OURS = "Own bench"
LATER = date(2025, 9, 1)


def hand_in(comparison, name, *pairs, reason=""):
    """Store a mean and its expanded uncertainty for each level, in their order."""
    participant, levels = comparison.participants.get(name=name), comparison.compounds.get().levels.all()
    entries = [
        results.Entry(participant, level, {"mean": mean, "expanded_uncertainty": expanded})
        for level, (mean, expanded) in zip(levels, pairs, strict=False)
    ]
    results.record_results(None, comparison, entries, reason)
    jobs.run_pending()


def set_criteria(comparison, **figures):
    compound = comparison.compounds.get()
    vars(compound).update(basis="own", **figures)
    setup.save_compound(None, compound, "The organiser's protocol.")


def summary(api, comparison):
    return api.get(f"/api/v1/comparison-evaluations/{comparison.evaluations.last().pk}/").json()["summary"]


def filed(analyser, comparison):
    return comparison.participants.get(analyser=analyser).record


def fault_state(analyser):
    return analyser.nonconformities.get().state


@pytest.mark.usefixtures("quick")
def test_a_result_with_a_z_of_14_and_no_uncertainty_shows_in_every_summary(benzene, api, pages):
    comparison = make_comparison(benzene, values=(5, 7))
    set_criteria(comparison, sigma_intercept=0.25)
    enter(comparison, "Northlab", 5, 7)
    hand_in(comparison, OURS, (5, 0.2), (10.5, None))
    found = summary(api, comparison)
    assert found["counts"] == {"ok": 3, "warning": 0, "unassessed": 0, "action": 1}
    assert [part["verdict"] for part in (found, found["compounds"]["Benzene"])] == ["action"] * 2
    assert [part["verdict"] for part in found["participants"].values()] == ["ok", "action", None]
    report = issued("comparison", comparison)
    assert (report.conclusion, report.tone) == ("1 of 4 results call for action", "bad")
    for url in (comparison.get_absolute_url(), comparison.evaluations.last().get_absolute_url()):
        assert report.conclusion in pages.get(url).text
    assert b",action,z\r\n" in pages.get(f"{url}?export=csv").getvalue()
    check = filed(benzene, comparison)
    assert (check.verdict, check.data["signals"][0]["z"], check.data["bias_percent"]) == ("action", "14.00", 50)
    assert fault_state(benzene) == "open"


@pytest.mark.usefixtures("quick")
def test_a_result_that_cannot_be_assessed_is_counted_as_such(benzene, api, pages):
    comparison = make_comparison(benzene)
    set_criteria(comparison)
    hand_in(comparison, OURS, (2, 0.2), (5, None), (10, 100))
    assert summary(api, comparison)["participants"][OURS]["verdict"] == "unassessed"
    report = issued("comparison", comparison)
    assert (report.conclusion, report.tone) == ("0 of 3 results call for action; 2 cannot be assessed", "warn")
    assert "Cannot be assessed: Own bench (L3). The uncertainties are so wide" in files.read(report.file).decode()
    check = filed(benzene, comparison)
    assert check.shows_nothing and "Shows nothing" in (page := pages.get(check.get_absolute_url()).text)
    assert "State: Cannot be assessed · Cause: There is no En" in page and "no_score" not in page


# For each level: the reference value, its standard uncertainty, the mean and its expanded uncertainty.
USELESS = {
    "all results zero": [(2, 0.02, 0, 0), (5, 0.05, 0, 0), (10, 0.1, 0, 0)],
    "everything zero": [(0, 0, 0, 0)] * 3,
    "one constant result": [(2, 0.02, 5, 5), (5, 0.05, 5, 5), (10, 0.1, 5, 5)],
    "everything one constant": [(5, 5, 5, 5)] * 3,
    "mean and uncertainty swapped": [(2, 0.02, 0.2, 2), (5, 0.05, 0.3, 5), (10, 0.1, 0.5, 10)],
    "reference and uncertainty swapped": [(0.02, 2, 2, 0.2), (0.05, 5, 5, 0.3), (0.1, 10, 10, 0.5)],
    "levels swapped": [(2, 0.02, 10, 0.5), (5, 0.05, 5, 0.3), (10, 0.1, 2, 0.2)],
    "huge uncertainty": [(2, 0.02, 3, 100), (5, 0.05, 7.5, 100), (10, 0.1, 15, 100)],
}


@pytest.mark.parametrize("prescribed", [True, False])
@pytest.mark.parametrize("rows", USELESS.values(), ids=USELESS)
def test_useless_input_is_no_evidence(benzene, api, rows, prescribed):
    enter(make_comparison(benzene, names=[OURS]), OURS, 2, 7)
    later = make_comparison(benzene, "ILC2", LATER, [OURS], values=())
    compound = later.compounds.get()
    levels = [
        Level(compound=compound, series="S", name=str(number), value=row[0], standard_uncertainty=row[1])
        for number, row in enumerate(rows)
    ]
    setup.save_levels(None, compound, [(level, "") for level in levels])
    if not prescribed:
        set_criteria(later)
    hand_in(later, OURS, *(row[2:] for row in rows))
    check = filed(benzene, later)
    assert summary(api, later)["verdict"] in ("action", "unassessed")
    assert check.verdict == "action" or check.shows_nothing
    assert {failure.state for failure in benzene.nonconformities.all()} == {"open"}


def test_only_a_comparison_at_a_similar_level_remedies_a_failure(benzene):
    enter(make_comparison(benzene, values=(2, 50)), OURS, 2, 60)
    enter(make_comparison(benzene, "ILC2", date(2025, 8, 1)), OURS, 2, 5, 10)
    assert fault_state(benzene) == "open"
    # 10 nmol/mol are 32.5 µg/m³.
    later = make_comparison(benzene, "ILC3", LATER, values=(10,))
    set_criteria(later, unit="nmol/mol")
    [result] = enter(later, OURS, 10)
    assert fault_state(benzene) == "remedied"
    results.withdraw(None, result, "Of another round.")
    jobs.run_pending()
    assert fault_state(benzene) == "open"


def test_only_a_comparison_at_a_similar_level_clears_the_data_before_it(benzene):
    earlier = make_comparison(benzene, "ILC0", date(2025, 3, 3))
    enter(earlier, OURS, 2, 5)
    enter(make_comparison(benzene, compound="Toluene"), OURS, 2, 5)
    enter(make_comparison(benzene, "ILC2", LATER), OURS, 2, 7)
    assert benzene.nonconformities.get().suspect_period.start == filed(benzene, earlier).performed_at
    assert verify().problems == []


def test_the_unit_stays_once_results_are_handed_in(api):
    comparison = make_comparison()
    url = f"/api/v1/comparison-compounds/{comparison.compounds.get().pk}/"
    assert "not converted" in api.patch(url, {"basis": "own", "unit": "ppb"}).json()["warnings"][0]
    [result] = enter(comparison, "Northlab", 2)
    refused = api.patch(url, {"unit": "ug/m3", "reason": "Wrong unit."})
    assert refused.status_code == 400 and "handed in as nmol/mol" in refused.json()["unit"][0]
    assert api.patch(url, {"unit": "ppb", "reason": "The same unit."}).status_code == 200
    results.withdraw(None, result, "It stays on file, under its unit.")
    with pytest.raises(InputError):
        set_criteria(comparison, unit="µg/m³")


def test_another_analysers_check_never_supersedes_a_failure(benzene, pages):
    comparison, spare = make_comparison(benzene), make_analyser("B2", benzene.standard)
    enter(comparison, OURS, 3)
    failure, participant = filed(benzene, comparison), comparison.participants.get(name=OURS)
    url = f"/comparisons/participants/{participant.pk}/"
    typed = {"name": OURS, "code": participant.code, "analyser": spare.pk, "reason": "It was the spare."}
    asked = pages.post(url, typed)
    jobs.run_pending()
    assert "never were those of BZ1" in asked.text and fault_state(benzene) == "open"
    assert pages.post(url, typed | {"confirmed": asked.context["unconfirmed"].token}).status_code == 302
    jobs.run_pending()
    failure.refresh_from_db()
    assert (failure.state, filed(spare, comparison).supersedes, fault_state(spare)) == ("withdrawn", None, "open")
    assert verify().problems == []


def test_the_grid_asks_before_a_failed_result_is_replaced(benzene, pages):
    comparison = make_comparison(benzene, values=(2,))
    [result] = enter(comparison, OURS, 3)
    url, level = f"/comparisons/participants/{result.participant_id}/results/{result.level.compound_id}/", result.level
    typed = {f"{level.pk}.mean": 2, f"{level.pk}.seen": result.pk, "reason": "Measured again."}
    asked = pages.post(url, typed)
    assert "another analyser is a participant of its own" in asked.text and 'name="confirmed"' in asked.text
    assert pages.post(url, typed | {"confirmed": asked.context["unconfirmed"].token}).status_code == 302
    assert "inputs have changed" in pages.get(benzene.get_absolute_url()).text
    jobs.run_pending()
    assert "inputs have changed" not in pages.get(benzene.get_absolute_url()).text


def changed(record, **values):
    vars(record).update(values)
    return record


def test_what_is_asked_about(benzene, co):
    comparison = make_comparison(benzene)
    enter(comparison, OURS, 3)
    compound, other = comparison.compounds.get(), comparison.participants.get(name="Northlab")

    def save_level(name, **values):
        setup.save_levels(None, compound, [(changed(compound.levels.get(name=name), **values), "")], "Why.")

    new_compound = Compound(comparison=comparison, name="NO", basis="own", sigma_slope=5.7)
    for words, save in [
        ("", lambda: hand_in(comparison, "Northlab", (2.4, 0.5))),
        ("far from the reference", lambda: hand_in(comparison, "Northlab", (2100, 0.5), reason="Why.")),
        ("not in %", lambda: hand_in(comparison, "Northlab", (2, 10), reason="Why.")),
        ("", lambda: save_level("L2", value=5.1)),
        ("more than half of the reference", lambda: save_level("L2", standard_uncertainty=3)),
        ("failed this comparison", lambda: save_level("L1", value=2.1)),
        ("failed this comparison", lambda: set_criteria(comparison, sigma_intercept=0.3)),
        ("stand as results for Toluene", lambda: setup.save_compound(None, changed(compound, name="Toluene"), "Why.")),
        ("CO1 measures CO", lambda: setup.save_participant(None, changed(other, analyser_id=co.pk))),
        ("move to 2025-09-01", lambda: setup.save_comparison(None, changed(comparison, held_on=LATER))),
        ("ten years ago", lambda: make_comparison(code="OLD", held_on=date(2005, 6, 2))),
        ("give 0.057", lambda: setup.save_compound(None, new_compound)),
    ]:
        with questions.listening() as asked:
            save()
        text = " ".join(question.text for question in asked)
        assert words in text and bool(words) == bool(text)


@pytest.fixture
def as_release_0_1():
    """Return a function that stores results as release 0.1 did, with the check that it filed for them, if any."""

    def store(comparison, *pairs, data=None):
        with (
            patch.object(evaluation, "FORMULA_VERSION", 1),
            patch.object(series, "add_verdicts"),
            patch.object(outcomes, "file_with_analysers"),
        ):
            hand_in(comparison, OURS, *pairs)
        participant = comparison.participants.get(name=OURS)
        if data:
            outcomes._file(comparison, participant, participant.analyser, data)

    return store


PASSED_ON_EN = {"judged": 1, "compounds": [{"name": "benzene", "state": "ok"}]}


@pytest.mark.parametrize(("first", "data"), [((2, 0.2), PASSED_ON_EN), ((2, None), None)])
def test_an_older_outcome_stands_until_a_manager_applies_todays_rules(
    benzene, manager, pages, as_release_0_1, first, data
):
    comparison = make_comparison(benzene)
    as_release_0_1(comparison, first, (7.5, None), data=data)
    evaluation.bring_up_to_date(comparison.pk)  # as issuing a report does
    setup.save_comparison(None, changed(comparison, title="Summer round"))
    enter(comparison, "Northlab", 2)
    assert not benzene.nonconformities.exists()
    assert "by En alone" in pages.get(benzene.get_absolute_url()).text
    [(participant, sentence)] = older.find()
    assert "BZ1 calls for action" in sentence
    older.apply(manager, [participant], "Reviewed.")
    enter(comparison, "Süd-Institut", 2)
    assert (fault_state(benzene), list(older.find()), verify().problems) == ("open", [], [])


def test_an_older_remedy_that_shows_nothing(benzene, manager, as_release_0_1):
    enter(make_comparison(benzene), OURS, 3)
    later = make_comparison(benzene, "ILC2", LATER)
    set_criteria(later)
    as_release_0_1(later, (3, 100), data=PASSED_ON_EN)
    assert fault_state(benzene) == "remedied"
    older.apply(manager, [participant for participant, _sentence in older.find()], "Reviewed.")
    assert fault_state(benzene) == "open"


def test_correcting_an_older_result_brings_todays_rules(benzene, as_release_0_1):
    comparison = make_comparison(benzene)
    as_release_0_1(comparison, (2, 0.2), (7.5, None), data=PASSED_ON_EN)
    hand_in(comparison, OURS, (2.1, 0.2), reason="Typed wrongly.")
    assert fault_state(benzene) == "open"
