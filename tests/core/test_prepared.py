from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta, timezone
from uuid import uuid4

import pytest
from django.db import connections

from apps.analysers.models import Analyser
from apps.calibrations.models import Check
from apps.core.prepared import LONGEST_LIST, fetch, fetch_one
from apps.sites.models import Site
from tests import factories


def named(codes, but=None):
    sites = Site.objects.filter(code__in=codes).values_list("code", flat=True)
    return sites if but is None else sites.exclude(code=but)


@pytest.fixture
def codes(db):
    return [factories.make_site(f"P{number:02}").code for number in range(LONGEST_LIST + 2)]


def test_each_call_gets_its_own_values_in_their_places(codes):
    for length in range(len(codes) + 1):
        assert fetch(named, codes[:length], None) == codes[:length]
        assert fetch(named, codes[:length], "P00") == codes[1:length]
    assert fetch(named, ["P03", "P03"], "P01") == ["P03"]
    assert fetch(named, ["P01", "P02"], "P01") == ["P02"]


def test_the_query_is_built_once_and_run_each_time(site, django_assert_num_queries):
    def name_of(code):
        BUILT.append(code)
        return Site.objects.filter(code=code).values_list("name", flat=True)

    assert fetch_one(name_of, site.code) == site.name
    Site.objects.update(name="Renamed")
    with django_assert_num_queries(2):
        assert (fetch_one(name_of, site.code), fetch_one(name_of, "nowhere")) == ("Renamed", None)
    assert len(BUILT) == 1


BUILT = []


def test_text_stays_text(codes):
    assert fetch(named, ["' OR 1=1 --", "%s", "P%"], None) == []


def test_times_ids_and_rows_are_compared_as_django_does(co, benzene):
    def found(analyser, since, ids):
        return Check.objects.filter(analyser=analyser, performed_at__gte=since, pk__in=ids)

    check = factories.record(co, "zero_span", "2024-03-01")
    at, ids = check.performed_at.astimezone(timezone(timedelta(hours=9))), [uuid4(), check.pk]
    assert fetch(found, co, at, ids) == [check]
    assert fetch(found, co, at + timedelta(microseconds=1), ids) == []
    assert fetch(found, benzene, at, ids) == []
    assert fetch(found, co, datetime(2020, 1, 1, tzinfo=UTC), ids)[0].data == check.data


def test_relations_come_along_and_no_row_is_shared(co, django_assert_num_queries):
    def whole(pk):
        return Analyser.objects.filter(pk=pk).select_related("site").prefetch_related("installations")

    with django_assert_num_queries(4):
        first, second = fetch_one(whole, co), fetch_one(whole, co)
        assert [one.installations.all()[0].site_id for one in (first, second)] == [second.site.pk] * 2
    assert first is not second and first.site is not second.site


def test_a_value_that_would_be_frozen_is_refused(site):
    with pytest.raises(TypeError, match="among its arguments"):
        fetch(lambda: Site.objects.filter(code=site.code))


@pytest.mark.django_db(transaction=True)
def test_threads_keep_their_own_values_and_connections(codes):
    def ask(code):
        try:
            return {one for _ in range(50) for one in fetch(named, [code], None)}
        finally:
            connections.close_all()

    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(ask, codes)) == [{code} for code in codes]
