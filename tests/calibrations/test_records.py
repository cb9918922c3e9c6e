import random

import pytest

from apps.calibrations.models import Check, NonConformity
from apps.calibrations.services.adjustments import Wanted, adjust
from apps.calibrations.services.checks import Entry, record_checks, withdraw_checks
from apps.calibrations.services.nonconformities import close_by_decision
from apps.core.errors import Conflict
from apps.core.models import AuditEvent
from apps.metrology.errors import InputError
from tests.factories import BENZENE, CO, at, make_analyser, make_model, passing_data, record, zero_span


def verdicts(analyser):
    return list(analyser.checks.filter(state="current", kind="zero_span").values_list("verdict", flat=True))


def test_slow_drift_is_measured_from_the_baseline_not_the_last_check(co):
    for day, span in enumerate([60, 61, 62, 63], 1):
        zero_span(co, f"2024-02-0{day}", span=span)
    assert verdicts(co) == ["baseline", "pass", "pass", "action"]


def test_a_calibration_starts_a_new_baseline(co):
    zero_span(co, "2024-02-01", span=60)
    record(co, "calibration", "2024-02-02")
    zero_span(co, "2024-02-03", span=66)
    assert zero_span(co, "2024-02-04", span=66.66).evaluation.results["span_drift_percent"] == 1
    assert verdicts(co) == ["baseline", "baseline", "pass"]


def test_records_of_one_instant_keep_the_order_in_which_they_came(co):
    zero_span(co, "2024-02-01")
    zero_span(co, "2024-02-02", span=70)
    record(co, "calibration", "2024-02-02")
    zero_span(co, "2024-02-02", span=65)
    assert verdicts(co) == ["baseline", "action", "baseline"]
    assert NonConformity.objects.get().state == "remedied"


def test_a_new_cylinder_resets_the_span_baseline_but_not_the_zero(co):
    zero_span(co, "2024-02-01", span=60, span_gas="AB-1")
    zero_span(co, "2024-02-02", zero=0.3, span=70, span_gas="AB-2")
    zero_span(co, "2024-02-03", zero=0.3, span=70)
    zero_span(co, "2024-02-04", zero=0.3, span=75, span_gas="ab 2")
    zero_span(co, "2024-02-05", zero=0.5, span=50, new_span_gas=True)
    assert verdicts(co) == ["baseline", "baseline", "pass", "action", "action"]


def test_a_late_calibration_adds_evaluations_beside_the_old(co):
    zero_span(co, "2024-02-01")
    failed = zero_span(co, "2024-02-10", span=66)
    record(co, "calibration", "2024-02-05")
    assert [evaluation.verdict for evaluation in failed.evaluations.all()] == ["action", "baseline"]
    assert NonConformity.objects.get().state == "void"
    assert [one.kind for one in co.alerts.filter(cleared_at=None)] == ["overturned"]


def test_a_corrected_baseline_can_fail_a_later_check(co):
    typo = zero_span(co, "2024-02-01", span=66)
    later = zero_span(co, "2024-02-10", span=66)
    record(co, "zero_span", "2024-02-01", {"zero": 0, "span": 60}, supersedes=typo, reason="Typing slip")
    typo.refresh_from_db()
    assert (typo.state, typo.data["span"]) == ("superseded", 66)
    assert NonConformity.objects.get(state="open").record == later
    with pytest.raises(Conflict):
        record(co, "zero_span", "2024-02-01", supersedes=typo, reason="Again")


def test_a_correction_needs_a_reason(co):
    with pytest.raises(InputError, match="reason"):
        record(co, "zero_span", "2024-02-01", supersedes=zero_span(co, "2024-02-01"))


@pytest.mark.parametrize("seed", range(4))
def test_the_order_of_arrival_changes_nothing(site, seed):
    dice = random.Random(seed)
    story = []
    for day in range(1, 26):
        kind = dice.choice(["zero_span"] * 5 + ["calibration", "gas_verification", "lack_of_fit"])
        readings = {
            "zero": dice.choice([0, 0.1, 0.6]),
            "span": dice.choice([60, 61, 65]),
            "span_gas": dice.choice("AAAB"),
        }
        story.append((kind, f"2024-03-{day:02}", readings if kind in ("zero_span", "gas_verification") else None))
    outcomes = []
    for code, order in (("A", story), ("B", dice.sample(story, len(story)))):
        analyser = make_analyser(code, CO, site)
        for kind, day, data in order:
            record(analyser, kind, day, data)
        outcomes.append(
            [
                list(analyser.checks.values_list("verdict", "evaluation__context", "evaluation__results")),
                sorted(analyser.nonconformities.exclude(state="void").values_list("opened_at", "state", "closed_at")),
                list(analyser.dues.values_list("kind", "due_on", "reason")),
                analyser.alerts.filter(cleared_at=None).exclude(kind="overturned").count(),  # which tells of the order
            ]
        )
    assert outcomes[0] == outcomes[1]


def test_a_new_limit_leaves_old_verdicts_even_when_they_are_judged_again(co):
    zero_span(co, "2024-02-05", span=60)
    old = zero_span(co, "2024-02-10", span=62.4)
    adjust(None, CO, co, "zero_span", Wanted(limits={"span_drift": 3}))
    zero_span(co, "2024-02-01", span=60.1)
    assert zero_span(co, "2024-02-11", span=62.4).verdict == "action"
    assert [(e.verdict, e.limits["span_drift"]) for e in old.evaluations.all()] == [("pass", 5), ("pass", 5)]


def test_a_batch_is_stored_whole_or_not_at_all(co, benzene):
    missing = passing_data(benzene, "calibration") | {"span_readings": [-999] * 5}
    entries = [
        Entry(co, "zero_span", at("2024-02-01"), {"zero": 0, "span": 60}, path="[0]"),
        Entry(benzene, "calibration", at("2024-02-01"), missing, path="[1]"),
    ]
    events = AuditEvent.objects.count()
    with pytest.raises(InputError, match=r"\[1\].data.span_readings"):
        record_checks(None, entries)
    assert (Check.objects.count(), AuditEvent.objects.count()) == (0, events)


def test_the_detection_limit_comes_from_the_latest_test_else_the_certificate(site):
    model = make_model(BENZENE, characteristics={"repeatability_zero": 0.1})
    analyser = make_analyser("B", BENZENE, site, model=model)
    data = passing_data(analyser, "calibration") | {"zero_readings": [0.2]}
    assert record(analyser, "calibration", "2024-02-01", data).verdict == "pass"  # 3.3 × 0.1
    record(analyser, "repeatability", "2024-02-02")  # s is under 0.02
    assert record(analyser, "calibration", "2024-02-03", data).verdict == "action"


def test_drift_is_counted_from_how_the_last_calibration_left_the_analyser(co):
    zeros = [0.01, -0.01] * 5
    found = {"gas_concentration": 50, "zero_readings": zeros, "span_readings": [55] * 10}
    record(co, "calibration", "2024-02-01", found | {"zero_after": zeros, "span_after": [50] * 10})
    second = record(co, "calibration", "2024-04-01", found | {"span_readings": [51] * 10})
    assert second.evaluation.results["span_drift_percent"] == 2


class TestNonConformity:
    @pytest.fixture
    def failure(self, co):
        zero_span(co, "2024-02-01")
        return zero_span(co, "2024-02-10", span=70).nonconformity

    def state(self, failure):
        failure.refresh_from_db()
        return failure.state

    def test_only_a_later_passing_remedy_closes_it(self, co, failure):
        zero_span(co, "2024-02-11")
        record(co, "calibration", "2024-01-20")
        record(co, "calibration", "2024-02-12", passing_data(co, "calibration") | {"zero_readings": [1, -1] * 5})
        assert self.state(failure) == "open"
        record(co, "calibration", "2024-02-13")
        assert set(co.nonconformities.values_list("state", flat=True)) == {"remedied"}

    def test_it_reopens_when_the_remedy_is_withdrawn(self, co, failure):
        withdraw_checks(None, [record(co, "calibration", "2024-02-11")], "Wrong analyser")
        assert self.state(failure) == "open"
        assert co.alerts.filter(kind="action", cleared_at=None).count() == 1

    def test_a_manager_closes_it_with_a_reason(self, co, failure, manager):
        with pytest.raises(InputError):
            close_by_decision(manager, failure, " ")
        close_by_decision(manager, failure, "The span cylinder had run empty.")
        record(co, "filter", "2024-01-20")
        assert self.state(failure) == "decided"
        assert co.dues.get(kind="calibration").reason != "remedy"


def test_a_cylinder_that_comes_back_keeps_its_baseline(co):
    for day, (span, gas) in enumerate([(40, "A"), (30, "B"), (46, "A"), (30, "B")], 1):
        zero_span(co, f"2024-02-0{day}", span=span, span_gas=gas)
    assert verdicts(co) == ["baseline", "baseline", "action", "pass"]


def test_correcting_only_a_note_keeps_the_decision(co, manager):
    zero_span(co, "2024-02-01")
    failed = zero_span(co, "2024-02-10", span=70)
    close_by_decision(manager, failed.nonconformity, "Empty cylinder")
    corrected = record(co, "zero_span", "2024-02-10", failed.data, supersedes=failed, reason="Note", note="Cold")
    assert list(NonConformity.objects.values_list("record", "state")) == [(corrected.pk, "decided")]
    assert not co.alerts.filter(cleared_at=None).exists()


@pytest.mark.parametrize(
    ("span", "more", "warned"),
    [(52.2, {}, "13"), (63, {}, "5"), (62.9, {}, None), (52.2, {"new_span_gas": True}, None)],
)
def test_a_step_behind_a_new_cylinder_number_gets_a_warning(co, span, more, warned):
    record(co, "zero_span", "2024-02-01", {"zero": 0, "span": 60, "span_gas": "D59876"})
    slip = record(co, "zero_span", "2024-02-10", {"zero": 0, "span": span, "span_gas": "D59867", **more})
    said = [text.partition(" % ")[0] for text in slip.evaluation.warnings]
    assert (slip.verdict, said) == ("baseline", [f"The span is {warned}"] if warned else [])
