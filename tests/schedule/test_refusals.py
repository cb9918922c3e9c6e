"""A check that a station cannot hand in still reaches a person."""

from uuid import uuid4

import pytest

from apps.analysers.services import remove
from apps.calibrations.models import Check
from apps.core import jobs
from apps.schedule.models import Alert
from apps.schedule.tasks import tick
from tests.factories import at, make_site, make_user

URL = "/api/v1/checks/"


def check(day, **data):
    when = f"2025-06-{day:02}T02:00:00Z"
    return {"id": str(uuid4()), "analyser": "CO1", "kind": "zero_span", "performed_at": when, "data": data}


def refused(**more):
    return Alert.objects.filter(kind="refused", **more)


def run():
    tick()
    jobs.run_pending()


@pytest.fixture
def station(api_of, co):
    return api_of(make_user("station", sites=[co.site]))


@pytest.mark.parametrize("span", [-999, -86.01, None, "error"])
def test_a_missing_value_is_refused_and_mailed(station, manager, pages, mailoutbox, span):
    answer = station.post(URL, check(2, zero=0.1, span=span))
    assert (answer.status_code, list(answer.json()), Check.objects.count()) == (400, ["data.span"], 0)
    run()
    alert = refused(cleared_at=None).get()
    assert alert.title == "Zero and span check on CO1 was refused, 2025-06-02 04:00"
    assert '{"zero": 0.1, "span": ' in alert.detail and "on record. span: " in alert.detail
    assert alert.title in mailoutbox[0].body
    assert pages.get(alert.get_absolute_url()).status_code == 200


def test_a_list_names_the_check_at_fault(station):
    assert station.post(URL, [check(1, zero=0, span=60), check(2, zero=0, span=-999)]).status_code == 400
    assert "2025-06-02" in refused().get().title
    assert not Check.objects.exists()


def test_it_is_raised_once_and_clears_with_a_later_check(station):
    for day in (2, 2, 3):
        station.post(URL, check(day, zero=0, span=-999))
    station.post(URL, check(1, zero=0, span=60))
    run()
    assert refused(cleared_at=None).count() == 1
    station.post(URL, check(4, zero=0, span=60))
    run()
    station.post(URL, check(2, zero=0, span=-999))
    assert (refused().count(), refused(cleared_at=None).count()) == (1, 0)
    station.post(URL, check(5, zero=0, span=-999))
    assert "2025-06-05" in refused(cleared_at=None).get().title


def test_each_analyser_of_a_list_gets_its_own(station, benzene):
    answer = station.post(URL, [check(1, zero=0, span=60), check(2, span=-999) | {"analyser": "BZ1"}])
    assert (answer.status_code, Check.objects.count(), refused().get().analyser) == (400, 0, benzene)
    station.post(URL, [check(2, span=-999) | {"analyser": "BZ1"}, check(2, zero=0, span=-999)])
    assert sorted(alert.analyser.code for alert in refused()) == ["BZ1", "CO1"]


def test_a_backlog_that_ends_with_missing_values_leaves_an_alert_open(station):
    for day, span in ((2, -999), (3, 60), (4, -999), (5, -999)):
        station.post(URL, check(day, zero=0, span=span))
    run()
    assert "2025-06-04" in refused(cleared_at=None).get().title


def test_one_that_clears_at_once_is_still_mailed(station, manager, mailoutbox):
    station.post(URL, check(2, zero=0, span=-999))
    station.post(URL, check(3, zero=0, span=60))
    run()
    assert not refused(cleared_at=None).exists()
    assert refused().get().title in mailoutbox[0].body


def test_it_clears_when_the_analyser_leaves(station, co):
    station.post(URL, check(2, zero=0, span=-999))
    remove(None, co, at("2025-06-03T10:00Z"), "No response.")
    run()
    assert (refused().count(), refused(cleared_at=None).count()) == (1, 0)


def test_other_refusals_raise_none(station, api, api_of):
    stored = check(1, zero=0, span=60)
    stranger = api_of(make_user("station", "other", sites=[make_site("S2")]))
    answers = [
        api.post(URL, check(2, zero=0, span=-999)),
        stranger.post(URL, check(2, zero=0, span=None)),
        station.post(URL, check(2, zero=0, span=60) | {"kind": "unknown"}),
        station.post(URL, stored),
        station.post(URL, stored | {"data": {"zero": 0, "span": 61}}),
    ]
    assert [answer.status_code for answer in answers] == [400, 403, 400, 201, 409]
    assert not refused().exists()
