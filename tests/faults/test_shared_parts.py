"""Manifolds, which analysers share, and instruments, which have several channels."""

import pytest

from apps.analysers.models import Analyser
from apps.analysers.services import correct_installation, install, save_analyser, set_out_of_service
from apps.calibrations.models import Check, LogEntry
from apps.calibrations.services.checks import withdraw_checks
from apps.core.trail.verify import verify
from apps.faults.models import Fault
from apps.faults.refresh import refresh_afresh
from apps.schedule.tasks import tick
from tests.factories import BENZENE, CO, INSTALLED, log, make_analyser, make_model, make_site, record, zero_span
from tests.faults.helpers import fault_alerts, listed, march, midnight, periods, status
from tests.measurements.helpers import send
from tests.support.older import date_the_upgrade_now, tick_older

LOSS = {"reference": 10, "measured": 8}


@pytest.fixture
def measured(api, co, benzene):
    send(api, midnight(1), [1] * 9 * 24)
    send(api, midnight(1), [1] * 9 * 24, code="BZ1", unit="ug/m3")


def due_on(api, code, kind):
    return [due["due_on"] for due in listed(api, "due", analyser=code, kind=kind)]


class TestManifold:
    def test_a_loss_found_on_one_analyser_puts_both_in_doubt(self, api, co, benzene, measured):
        record(benzene, "manifold_efficiency", midnight(2))
        failed = record(co, "manifold_efficiency", midnight(4), LOSS)
        (fault,) = listed(api, "faults", analyser="BZ1")
        assert (fault["analysers"], fault["bears_on"], len(fault_alerts(api))) == (["BZ1", "CO1"], "manifold", 1)
        assert (march(api), march(api, "BZ1"), status(api, "BZ1")) == (".????????", ".????????", "failed")
        record(benzene, "manifold_efficiency", midnight(6))
        assert (march(api), march(api, "BZ1")) == (".????....", ".????....")
        assert due_on(api, "CO1", "manifold_efficiency") == due_on(api, "BZ1", "manifold_efficiency") == ["2027-03-06"]
        withdraw_checks(None, [failed], "The gas ran out.")
        assert (march(api, "BZ1"), listed(api, "faults", analyser="BZ1")[0]["state"]) == (".........", "void")

    def test_one_form_rules_for_all_on_it(self, api, pages, co, benzene, measured):
        record(co, "manifold_efficiency", midnight(2))
        record(co, "manifold_efficiency", midnight(4), LOSS)
        typed = {"decision": "correct", "reason": "A leak.", "span_error_percent": "-20", "everywhere": "on"}
        assert pages.post(f"/suspect-periods/{periods(api)[0]['id']}/decide/", typed).status_code == 302
        assert (march(api), march(api, "BZ1")) == (".cccccccc", ".cccccccc")

    def test_an_analyser_with_its_own_inlet_is_left_alone(self, api, co, benzene, manager, measured):
        record(co, "manifold_efficiency", midnight(4), LOSS)
        correct_installation(manager, benzene.installation, INSTALLED, None, "It has its own line.", own_inlet=True)
        assert (march(api, "BZ1"), listed(api, "faults", analyser="BZ1")) == (".........", [])
        assert (due_on(api, "BZ1", "manifold_efficiency"), march(api)) == ([], "?????????")

    @pytest.mark.parametrize(("drop", "verdict"), [(1.0, "pass"), (1.5, "action")])
    def test_the_pressure_drop_is_judged_for_each_analyser(self, api, site, co, drop, verdict):
        """For benzene, 1.5 kPa × 0.4 µg/m³/kPa is 0.6 µg/m³ and 1.5 % of 40. For CO it is 0.21 %."""
        model = make_model(BENZENE, characteristics={"pressure": {"value": 0.4, "at": 40}})
        make_analyser("BZ1", BENZENE, site, model=model)
        data = {"pressure_drop": drop, "sensitivity": 0.1, "sensitivity_at": 70}
        check = record(co, "manifold_pressure", midnight(2), data)
        own, neighbours = check.evaluation.findings
        assert (own["tripped"], own["value"]) == (False, pytest.approx(100 * drop * 0.1 / 70))
        assert (neighbours["value"], neighbours["allowance"]["value"]) == pytest.approx((drop, 0.4 * drop))
        assert (check.verdict, neighbours["label"][-3:]) == (verdict, "BZ1")
        assert [status(api, code) == "failed" for code in ("CO1", "BZ1")] == [verdict == "action"] * 2

    def test_a_pressure_drop_shows_nothing_for_an_analyser_of_unknown_sensitivity(self, api, co, benzene):
        check = record(co, "manifold_pressure", midnight(2))
        assert "cannot be assessed for BZ1" in check.warnings[0]
        assert [due_on(api, code, "manifold_pressure") for code in ("CO1", "BZ1")] == [["2027-03-02"], ["2027-01-10"]]
        assert record(benzene, "manifold_pressure", midnight(3)).warnings == []

    def test_an_overdue_test_has_one_alert(self, api, site):
        for code in ("A", "B"):
            make_analyser(code, site=site, installed_at="2020-01-01")
        tick()
        assert sum("Manifold collection" in alert["title"] for alert in listed(api, "alerts")) == 1


def test_older_records_keep_their_meaning_until_a_manager_applies_todays_rules(api, pages, co, benzene, measured):
    zero_span(co, midnight(7))
    records = [record(co, "manifold_efficiency", midnight(2), LOSS), log(co, "malfunction", midnight(8))]
    record(co, "manifold_efficiency", midnight(3))
    Check.objects.update(rules=1)
    Check.objects.filter(kind="manifold_efficiency").update(bears_on="line")
    LogEntry.objects.update(rules=1, fault=None)
    for analyser in (co, benzene):
        refresh_afresh(analyser.pk)
    assert (march(api), march(api, "BZ1")) == ("??.......", ".........")
    date_the_upgrade_now()
    assert "/faults/older-records/" in pages.get("/faults/").text
    assert tick_older(pages) == len(records)
    assert (march(api), march(api, "BZ1")) == ("??....???", "??.......")
    assert "no older record" in pages.get("/faults/older-records/").text


class TestInstrument:
    @pytest.fixture
    def channels(self, site):
        first = make_analyser("A", model=make_model(maintenance_months=12))
        second = save_analyser(None, Analyser(code="B", standard=CO, model=first.model, instrument=first.instrument))
        install(None, second, site, INSTALLED)
        return list(Analyser.objects.all())

    def test_each_new_analyser_has_one_of_its_own(self, api, co):
        api.patch("/api/v1/analysers/CO1/", {"serial_number": "77"})
        assert listed(api, "instruments") == [
            {"code": "CO1", "model": None, "serial_number": "77", "analysers": ["CO1"]}
        ]

    def test_it_moves_and_goes_out_of_service_as_a_whole(self, api, channels):
        install(None, channels[0], make_site("S2"), midnight(1))
        assert [row["site"] for row in listed(api, "analysers")] == ["S2", "S2"]
        set_out_of_service(None, channels[1], midnight(2), "The pump.")
        assert ([status(api, code) for code in "AB"], listed(api, "due")) == (["out_of_service"] * 2, [])
        assert verify().problems == []

    def test_upkeep_and_the_log_book_count_for_each_channel(self, api, pages, channels):
        record(channels[0], "maintenance", midnight(1))
        assert due_on(api, "B", "maintenance") == ["2025-03-01"]
        record(channels[1], "maintenance", midnight(2), {"fault_found": True})
        assert (Fault.objects.get().bears_on, status(api, "A"), len(fault_alerts(api))) == ("instrument", "failed", 1)
        for channel in channels:
            record(channel, "calibration", midnight(3))
        log(channels[0], "repair", midnight(4), "A new pump.")
        assert due_on(api, "B", "calibration") == ["2024-03-04"]
        assert "A new pump." in pages.get("/analysers/B/log/").text
        assert verify().problems == []
