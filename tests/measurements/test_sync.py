import gzip
import json
from datetime import timedelta

import numpy as np
import pytest
from django.utils import timezone

from apps.analysers.services import install
from apps.measurements.models import Batch, Block
from apps.measurements.services import batches
from apps.measurements.services.review import configure
from apps.metrology.series.readings import Readings
from apps.schedule.tasks import tick
from tests.factories import at, make_analyser, make_site, make_user, zero_span
from tests.measurements.helpers import readings, send, values

URL = "/api/v1/analysers/CO1/readings/"
MIDNIGHT = "2024-03-01T00:00+01:00"


def counts(receipt):
    return receipt["stored"], receipt["duplicates"], receipt["conflicts"]


def test_repeats_and_overlaps_store_each_reading_once(api, co):
    assert counts(send(api, MIDNIGHT, [1, 2, 3])) == (3, 0, 0)
    assert counts(send(api, MIDNIGHT, [1, 2, 3])) == (0, 3, 0)
    assert counts(send(api, MIDNIGHT, [1, 2])) == (0, 2, 0)
    assert counts(send(api, "2024-03-01T01:00Z", [3, 4])) == (1, 1, 0)
    assert counts(send(api, MIDNIGHT, [1000], unit="ug/m3")) == (0, 1, 0)
    assert [row["value"] for row in api.get(URL).json()["results"]] == [1, 2, 3, 4]


def test_another_value_is_kept_and_reported_until_a_manager_rules(api, pages, co):
    send(api, MIDNIGHT, [1, 2])
    clash = send(api, MIDNIGHT, [1, 9, 3])
    assert counts(clash) == (1, 1, 1)
    assert [(c["end"], c["value"], c["stored_value"]) for c in clash["conflicting"]] == [("2024-03-01T01:00:00Z", 9, 2)]
    assert counts(send(api, MIDNIGHT, [1, 9])) == (0, 1, 1)
    assert (Batch.objects.count(), values(api, "hour", "2024-03-01")[:3]) == (2, [1, 2, 3])
    assert co.alerts.filter(kind="data", cleared_at=None).count() == 1
    assert "9\u00a0mg/m³" in pages.get(f"/batches/{clash['batch']}/").text
    pages.post(f"/batches/{clash['batch']}/rule/", {"ruling": "preferred", "reason": "Logger fault"})
    assert values(api, "hour", "2024-03-01")[:3] == [1, 9, 3]
    assert not co.alerts.filter(kind="data", cleared_at=None).exists()


def test_readings_of_another_interval_conflict_where_they_overlap(api, co):
    send(api, MIDNIGHT, [1])
    assert counts(send(api, MIDNIGHT, [5] * 8, 900)) == (4, 0, 4)
    assert values(api, "hour", "2024-03-01")[:2] == [1, 5]


def test_a_loggers_mark_for_no_data_gets_a_warning_and_spoils_no_mean(api, co):
    """The analyser has no detection limit yet."""
    receipt = send(api, MIDNIGHT, [0.5] * 58 + [-999, -0.09], 60)
    assert receipt["warnings"] == ["Readings beyond the certification range, such as -999: 1. For no data, send null."]
    assert values(api, "hour", "2024-03-01")[0] == pytest.approx((58 * 0.5 - 0.09) / 59)
    assert send(api, "2024-03-02T00:00Z", [-0.2, 99_000], unit="ug/m3")["warnings"] == []


def test_a_blank_does_not_block_the_value_that_follows(api, co):
    assert send(api, MIDNIGHT, [1, None])["empty"] == 1
    assert counts(send(api, MIDNIGHT, [1, 2])) == (1, 1, 0)


def test_undoing_a_batch_keeps_it_on_file_and_lets_the_next_count(api, co):
    wrong = send(api, MIDNIGHT, [100, 200])
    send(api, MIDNIGHT, [1])
    assert api.post(f"/api/v1/batches/{wrong['batch']}/undo/", {"reason": "Wrong unit"}).status_code == 200
    assert values(api, "hour", "2024-03-01")[:2] == [1, None]
    assert Block.objects.filter(batch=wrong["batch"]).exists()
    assert not co.alerts.filter(kind="data", cleared_at=None).exists()


def test_a_batch_sent_again_fills_the_hole_that_an_undo_left(api, co):
    first = send(api, MIDNIGHT, [1])["batch"]
    send(api, MIDNIGHT, [1, 2])
    batches.undo(None, Batch.objects.get(pk=first), "Sent by mistake")
    assert counts(send(api, MIDNIGHT, [1, 2])) == (1, 1, 0)
    assert values(api, "hour", "2024-03-01")[:2] == [1, 2]
    assert counts(send(api, MIDNIGHT, [1, 2])) == (0, 2, 0)


def test_a_hundred_thousand_readings_gzipped_and_read_back_in_pages(api, co, django_assert_max_num_queries):
    sent = [number % 97 / 10 for number in range(100_000)]
    body = {"interval_s": 60, "unit": "mg/m³", "adjusted": True, "readings": readings(MIDNIGHT, sent, 60)}
    packed = gzip.compress(json.dumps(body).encode(), 1)
    with django_assert_max_num_queries(85):
        answer = api.post(URL, packed, content_type="application/json", headers={"Content-Encoding": "gzip"})
    assert (answer.status_code, answer.json()["stored"]) == (201, 100_000)
    first = api.get(URL).json()
    assert [row["raw"] for row in first["results"] + api.get(first["next"]).json()["results"]] == sent[:20_000]


@pytest.mark.parametrize(
    ("second", "field"),
    [
        ({"end": "2024-03-01T02:00:00", "value": 1}, "readings[1].end"),
        ({"end": "2999-03-01T02:00:00Z", "value": 1}, "readings[1].end"),
        ({"end": "2024-03-01T02:00:00Z", "value": float("nan")}, "readings[1].value"),
        ({"end": "2024-03-01T02:00:00Z", "value": 1e12}, "readings[1].value"),
        ({"end": "2024-03-01T02:00:00Z", "value": True}, "readings[1].value"),
        ({"end": "2024-03-01T02:00:00Z", "value": 1, "status": []}, "readings[1].status"),
        ({"end": "2024-03-01T02:00:00Z"}, "readings[1]"),
        (7, "readings[1]"),
    ],
)
def test_one_bad_reading_refuses_the_batch(api, co, second, field):
    body = {"interval_s": 3600, "unit": "ppm", "readings": [*readings(MIDNIGHT, [1]), second]}
    answer = api.post(URL, json.dumps(body), content_type="application/json")
    assert (answer.status_code, list(answer.json()), Batch.objects.count()) == (400, [field], 0)


def test_a_station_writes_only_to_its_own_sites(api_of, co):
    body = {"interval_s": 60, "unit": "ppm", "readings": readings(MIDNIGHT, [1])}
    assert api_of(make_user("station", sites=[make_site("S2")])).post(URL, body).status_code == 403
    assert api_of(make_user("auditor")).post(URL, body).status_code == 403


def test_a_client_asks_how_far_it_got(api, co):
    assert api.get("/api/v1/analysers/CO1/sync/").json()["last_end"] is None
    send(api, MIDNIGHT, [1, 2])
    send(api, "2024-02-01", [1])
    zero_span(co, "2024-02-20")
    position = api.get("/api/v1/analysers/CO1/sync/").json()
    assert (position["last_end"], position["last_zero_span_at"]) == ("2024-03-01T01:00:00Z", "2024-02-20T12:00:00Z")


def test_a_silent_station_raises_an_alert_that_its_next_readings_clear(api, co, site):
    make_analyser("NEVER", site=site)
    silent = co.alerts.model.objects.filter(kind="silent", cleared_at=None)
    send(api, timezone.now() - timedelta(hours=5), [1])
    tick()
    tick()
    assert [alert.analyser for alert in silent.all()] == [co]
    send(api, timezone.now() - timedelta(hours=2), [1])
    assert not silent.exists()


def test_a_station_that_stays_silent_after_a_swap_raises_an_alert(api, co, site):
    silent, spare = co.alerts.model.objects.filter(kind="silent", cleared_at=None), make_analyser("SPARE")
    send(api, timezone.now() - timedelta(hours=9), [1])
    install(None, spare, site, timezone.now() - timedelta(hours=4), replaces=co)
    tick()
    assert [alert.analyser for alert in silent.all()] == [spare]
    configure(None, spare, False, 300)
    tick()
    assert not silent.exists()
    configure(None, spare, False, 120)
    tick()
    assert silent.exists()
    send(api, timezone.now() - timedelta(hours=2), [1], code="SPARE")
    assert not silent.exists()


def test_undoing_an_import_leaves_what_an_overlapping_one_also_held(api, co):
    def imported(hours):
        ends = int(at(MIDNIGHT).timestamp()) + 3600 * np.array(hours)
        found = Readings(ends, np.array(hours, "f8"), np.zeros(len(hours), "u1"))
        return batches.take_in(None, co, batches.Delivery(found, 3600, "mg/m3", True, "import")).batch

    first = imported([1, 2])
    imported([3, 2])
    batches.undo(None, first, "Wrong file")
    assert values(api, "hour", "2024-03-01")[:3] == [None, 2, 3]


def test_a_client_pulls_what_changed_since_its_cursor(api, api_of, co):
    cursor = api.get("/api/v1/changes/").json()["cursor"]
    check = zero_span(co, "2024-02-20")
    send(api, MIDNIGHT, [7])
    page = api.get(f"/api/v1/changes/?cursor={cursor}").json()
    urls = {change["action"]: change["url"] for change in page["results"]}
    assert list(urls) == ["check.recorded", "batch.stored", "values.changed"]
    assert api.get(urls["check.recorded"]).json()["id"] == str(check.pk)
    assert api.get(urls["values.changed"]).json()["results"][0]["value"] == 7
    assert api.get(f"/api/v1/changes/?cursor={page['cursor']}").json()["results"] == []
    elsewhere = api_of(make_user("station", sites=[make_site("S2")]))
    assert [change["id"] for change in elsewhere.get("/api/v1/changes/").json()["results"]] == ["S2"]
