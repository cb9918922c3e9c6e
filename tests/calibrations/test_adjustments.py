import pytest

from apps.calibrations.models import Adjustment
from apps.calibrations.requirements import method_in_force
from apps.calibrations.services.adjustments import Wanted, adjust
from apps.calibrations.services.checks import withdraw_checks
from apps.metrology.errors import InputError
from apps.metrology.intervals import Interval
from tests.factories import CO, days_ago, record, zero_span

SIX_MONTHS = Wanted(Interval(months=6), reason="Stable")


@pytest.mark.parametrize(
    ("kind", "looser", "tighter"),
    [
        ("zero_span", Wanted(limits={"span_drift": 6}), Wanted(limits={"span_drift": 4})),
        ("filter", Wanted(limits={"response": 96}), Wanted(limits={"response": 98})),
        ("zero_span", Wanted(Interval(months=1)), Wanted(Interval(days=7))),
    ],
)
def test_loosening_needs_a_reason_and_is_a_deviation(co, kind, looser, tighter):
    adjust(None, CO, co, kind, tighter)
    with pytest.raises(InputError, match="reason"):
        adjust(None, CO, co, kind, looser)
    adjust(None, CO, co, kind, Wanted(looser.interval, looser.limits, "Agreed with the authority"))
    rows = Adjustment.objects.order_by("pk")
    assert [(one.is_deviation, one.ended_at is None) for one in rows] == [(False, False), (True, True)]


def test_an_analysers_own_limit_wins_over_the_networks(co):
    adjust(None, CO, co, "zero_span", Wanted(limits={"span_drift": 2}))
    adjust(None, CO, None, "zero_span", Wanted(limits={"span_drift": 4, "zero_drift": 0.25}))
    assert method_in_force(co).checks["zero_span"].limits == {"span_drift": 2, "zero_drift": 0.25}


def steady(co, skip=None, worst=61.2, verified=True):
    record(co, "calibration", days_ago(100))
    for days in range(99, 0, -7):
        if not (skip and skip[0] <= days <= skip[1]):
            zero_span(co, days_ago(days), span=worst if days == 15 else 60)
    if verified:
        record(co, "gas_verification", days_ago(5))


def test_six_months_once_stability_is_shown_and_three_again_when_it_is_lost(co):
    steady(co)
    before = co.dues.get(kind="calibration").due_on
    adjust(None, CO, co, "calibration", SIX_MONTHS)
    assert 89 <= (co.dues.get(kind="calibration").due_on - before).days <= 92
    assert not Adjustment.objects.get().is_deviation
    zero_span(co, days_ago(0), span=61.3)
    assert co.dues.get(kind="calibration").due_on == before


@pytest.mark.parametrize(
    ("flaw", "message"),
    [({"worst": 61.21}, "over 2 %"), ({"skip": (40, 55)}, "no zero and span check"), ({"verified": False}, "gases")],
)
def test_six_months_is_refused_without_the_evidence(co, flaw, message):
    steady(co, **flaw)
    with pytest.raises(InputError, match=message):
        adjust(None, CO, co, "calibration", SIX_MONTHS)


def test_no_more_than_six_months_and_never_for_a_whole_network(co):
    steady(co)
    for analyser, wanted in ((co, Wanted(Interval(months=7), reason="Why not")), (None, SIX_MONTHS)):
        with pytest.raises(InputError, match="up to 6 months"):
            adjust(None, CO, analyser, "calibration", wanted)


@pytest.mark.parametrize(
    "blow",
    [
        lambda co: record(co, "gas_verification", days_ago(0), {"zero": 0, "span": 70}),
        lambda co: withdraw_checks(None, list(co.checks.filter(kind="gas_verification")), "Never done"),
    ],
)
def test_six_months_ends_with_its_evidence_for_the_gases(co, blow):
    steady(co)
    adjust(None, CO, co, "calibration", SIX_MONTHS)
    zero_span(co, days_ago(3))
    assert Adjustment.objects.get().ended_at is None
    blow(co)
    assert Adjustment.objects.get().ended_at
