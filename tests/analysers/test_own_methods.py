"""Defining, changing, exporting and importing a method."""

import json
import re
from contextlib import suppress
from copy import deepcopy
from datetime import date

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from hypothesis import given, settings
from hypothesis import strategies as st

from airqa_web.demo import methods as demo
from apps.analysers import methods
from apps.analysers.own import limit_values
from apps.analysers.own.models import OwnMethod
from apps.calibrations.models import Check
from apps.measurements.services import review
from apps.metrology.checks.evaluate import evaluate, read_data
from apps.metrology.errors import InputError
from apps.metrology.methods.own import copying, schema
from apps.metrology.methods.own.building import build
from apps.metrology.methods.own.definition import gaps, read_definition
from apps.sites.objectives.models import LimitValue
from tests.factories import BENZENE, CO, make_analyser, make_user, passing_data, record, zero_span
from tests.measurements import helpers
from tests.test_query_counts import queries

API, O3 = "/api/v1/own-methods/", "/api/v1/own-methods/own-o3/"
NO2 = {
    **{"code": "own-no2", "name": "Chemiluminescence", "reference": "SOP 3", "pollutant": "NO2"},
    **{"unit": "nmol/mol", "report_unit": "µg/m³", "range_max": "261", "to_mass": "1,912"},
}
CALIBRATION = {"gas_concentration": 180, "zero_readings": [0, 0.1, 0, 0.1, 0], "span_readings": [180] * 5}


def check_of(api, kind):
    return next(one for one in api.get(O3).json()["definition"]["checks"] if one["kind"] == kind)


def edit(api, kind, **changes):
    return api.post(f"{O3}checks/", check_of(api, kind) | changes | {"reason": "Revised."})


def submit(pages, url, **typed):
    """The form as it is shown, with these fields changed."""
    form = pages.get(url).context["form"]
    shown = {one.name: one.value() for one in form if one.value() not in (None, False)}
    return pages.post(url, shown | {name.replace("__", "."): value for name, value in typed.items()})


def test_a_copy_is_set_up_and_put_into_use_in_the_pages(pages, site):
    url = "/own-methods/own-no2/"
    assert submit(pages, f"/own-methods/copy/?of={CO}", **{f"data.{k}": v for k, v in NO2.items()}).url == url
    own = OwnMethod.objects.get()
    assert own.missing["zero_span"] == ["criteria.zero_drift.limit"]
    assert "Set a limit" in pages.get(url).text
    assert (
        "Set a limit"
        in submit(pages, f"{url}release/", checked="on", reason="SOP 3").context["form"].errors["__all__"][0]
    )
    with pytest.raises(InputError, match="draft"):
        make_analyser("N1", own.code, site)
    assert submit(pages, f"{url}checks/manifold_pressure/remove/").status_code == 302
    for kind, paths in own.missing.items():
        assert submit(pages, f"{url}checks/{kind}/", **{f"data.{path}": "2,5" for path in paths}).status_code == 302
    added = {"kind": "converter", "label": "Converter", "action": "Replace it.", "value_label": "Efficiency"}
    added |= {"reference_label": "NO2 applied", "measured_label": "NO2 found", "lower": "96", "interval_months": "12"}
    assert submit(pages, f"{url}add-check/?type=percent", **{f"data.{k}": v for k, v in added.items()}).url == url
    again = submit(pages, f"{url}add-check/?type=percent", **{f"data.{k}": v for k, v in added.items()})
    assert list(again.context["form"].errors) == ["data.kind"]
    limit = {f"data.{k}": v for k, v in demo.LIMIT_VALUE.items()} | {"data.period": "hour", "data.value": 200}
    assert submit(pages, f"{url}limit-values/add/", **limit).url == url
    assert LimitValue.objects.last().budget_level == pytest.approx(200 / 1.912)
    assert submit(pages, f"{url}release/", checked="on", reason="SOP 3").url == url
    analyser = make_analyser("N1", own.code, site)
    assert analyser.method.checks["zero_span"].limits == {"zero_drift": 2.5, "span_drift": 5}
    assert "manifold_pressure" not in analyser.method.checks
    assert analyser.dues.get(kind="converter").due_on == date(2025, 1, 10)
    version = analyser.method.version
    for kind in analyser.method.checks:  # saving a form as it stands loses nothing
        assert submit(pages, f"{url}checks/{kind}/", reason="None.").url == url
    assert submit(pages, f"{url}edit/", reason="None.").url == url
    assert OwnMethod.objects.get().version == version


@pytest.mark.parametrize(("pattern", "standard"), [("continuous", CO), ("cyclic", BENZENE)])
def test_a_copy_cites_no_clause_and_every_check_judges(db, pattern, standard):
    definition = copying.from_pattern(pattern) | NO2
    for check in definition["checks"]:
        for path in list(gaps(pattern, check)):
            check["criteria"][path.split(".")[1]]["limit"] = 1
    method, original = build(read_definition(definition), 1), make_analyser(standard=standard)
    assert method.name == "Chemiluminescence (network's own)"
    said = [repr(method.checks)]
    for kind, spec in method.checks.items():
        data = {field.name: True for field in spec.fields} if kind == "installation" else passing_data(original, kind)
        data |= {"gas_uncertainty_percent": 9} if kind == "calibration" else {}
        outcome = evaluate(method, spec, read_data(method, spec, data), {"initial": True})
        assert "repeat_within_months" not in outcome.results
        assert {finding.clause for finding in outcome.findings} <= {"SOP 3"}
        said += outcome.warnings
    assert not re.search(r"Table|Annex|EN 1|\b[689]\.[1-7]\b", " ".join(said))


@pytest.mark.parametrize(
    ("kind", "data", "verdict"),
    [
        *(("sample_flow", {"value": value}, "pass") for value in (0.7, "0,9")),
        *(("sample_flow", {"value": value}, "action") for value in (0.6999, 0.9001, -0.8)),
        ("scrubber", {"reference": 150, "measured": 147}, "pass"),
        ("scrubber", {"reference": 150, "measured": 146.99}, "action"),
        ("scrubber", {"reference": 150, "measured": -150}, "action"),
        ("visit", {"point_1": True, "point_2": True}, "pass"),
        ("visit", {"point_1": True, "point_2": False}, "action"),
    ],
)
def test_the_simple_kinds(kind, data, verdict):
    method = build(read_definition(demo.definition()), 1)
    spec = method.checks[kind]
    assert evaluate(method, spec, read_data(method, spec, data), {}).verdict == verdict


def test_concentrations_never_pass_to_another_pollutant_or_unit(api, own):
    copy = api.post(API, NO2 | {"copy_of": own.code}).json()
    assert copy["missing"] == {"zero_span": ["criteria.zero_drift.limit"], "calibration": ["criteria.zero_sd.limit"]}
    assert api.post("/api/v1/own-methods/own-no2/release/", {"reason": "Fine."}).status_code == 400
    assert "range_max" in api.patch(O3, {"unit": "ppm", "reason": "Slip."}).json()
    changed = api.patch(O3, {"unit": "ppm", "range_max": 0.24, "reason": "Slip."}).json()
    assert (changed["draft"], changed["missing"]) == (True, copy["missing"])
    assert api.post(f"{O3}remove/", {"reason": "Not needed."}).status_code == 204


def test_an_edit_moves_due_dates_and_leaves_old_verdicts(api, pages, ozone):
    calibration = record(ozone, "calibration", "2024-01-11", CALIBRATION)
    zero_span(ozone, "2024-01-20", 0, 180)
    old = zero_span(ozone, "2024-01-25", 2, 182)
    criteria = check_of(api, "zero_span")["criteria"] | {"zero_drift": {"operator": ">", "limit": 1}}
    assert edit(api, "zero_span", criteria=criteria, interval_days=7).status_code == 200
    assert edit(api, "calibration", zero_readings=10).status_code == 200
    assert ozone.dues.get(kind="zero_span").due_on == date(2024, 2, 1)
    assert zero_span(ozone, "2024-01-26", 2, 182).verdict == "action"
    # Late records make AirQA judge the old ones again, each by its own version.
    zero_span(ozone, "2024-01-15", 0.5, 180)
    record(ozone, "calibration", "2024-01-10", CALIBRATION | {"zero_readings": [0, 0.1] * 5})
    for check in (old, calibration):
        assert (Check.objects.get(pk=check.pk).verdict, check.evaluations.count()) == ("pass", 2)
        assert pages.get(check.get_absolute_url()).status_code == 200
    assert (
        record(ozone, "calibration", "2024-01-11", CALIBRATION, supersedes=calibration, reason="Note.").verdict
        == "pass"
    )
    with pytest.raises(InputError, match="at least 10"):
        record(ozone, "calibration", "2024-02-01", CALIBRATION)
    assert [one["number"] for one in api.get(f"{O3}versions/").json()["results"]] == [4, 3, 2, 1]
    assert "zero_span.zero_drift.limit: 3.0 → 1.0" in pages.get("/own-methods/own-o3/").text


def test_what_records_rest_on_is_fixed(api, pages, ozone):
    flow = record(ozone, "sample_flow", "2024-01-11", {"value": 0.8})
    assert list(edit(api, "sample_flow", unit="ml/min").json()) == ["unit"]
    for name, value in {"unit": "ppm", "pollutant": "SO2", "to_mass": 2.01, "code": "own-x"}.items():
        assert list(api.patch(O3, {name: value, "reason": "Try."}).json()) == [name]
    assert "Retire" in api.post(f"{O3}remove-check/", {"kind": "sample_flow", "reason": "Try."}).text
    assert api.post(f"{O3}remove/", {"reason": "Try."}).status_code == 409
    assert api.patch(O3, {"name": "Ozone", "reason": "Try.", "version": 1}).status_code == 409
    assert list(api.patch(O3, {"name": "Ozone"}).json()) == ["reason"]
    assert list(edit(api, "scrubber", lower=None).json()) == ["lower"]
    assert api.post("/api/v1/adjustments/", {"analyser": "O3", "kind": "sample_flow", "days": 9}).status_code == 201
    assert edit(api, "sample_flow", retired=True).status_code == 200
    assert api.post(f"{O3}remove-check/", {"kind": "visit", "reason": "Not made.", "version": 1}).status_code == 409
    assert api.post(f"{O3}remove-check/", {"kind": "visit", "reason": "Not made."}).status_code == 200
    assert set(ozone.dues.values_list("kind", flat=True)) == {"zero_span", "calibration", "scrubber"}
    assert "Sample flow" not in pages.get("/analysers/O3/record/").text
    assert "Flow at the inlet" in pages.get(flow.get_absolute_url()).text


def test_an_edit_leaves_ratified_data_alone_and_the_trail_whole(api, manager, ozone):
    helpers.send(api, "2024-01-31T23:00", [70] * 24, code="O3", unit="ppb")
    review.ratify(manager, ozone, date(2024, 2, 1), date(2024, 2, 1), "Reviewed.")
    assert edit(api, "zero_span", interval_days=7).status_code == 200
    assert helpers.values(api, "day", "2024-02-01", of="analysers/O3") == [140]
    assert ozone.ratification_set.get().lapsed_at is None
    api.post(API, NO2 | {"copy_of": CO})
    assert api.post(f"{API}own-no2/remove/", {"reason": "A slip."}).status_code == 204
    call_command("verify")  # fails on a write that bypassed the trail


def test_only_a_manager_writes(own, api_of, browser_of):
    technician = make_user("technician")
    assert api_of(technician).patch(O3, {"name": "Mine", "reason": "Try."}).status_code == 403
    pages = browser_of(technician)
    assert [pages.get(f"/own-methods/own-o3/{tail}").status_code for tail in ("", "edit/")] == [200, 403]


def test_lists_cost_the_same_for_many_rows_and_a_built_in_method_nothing(pages, api, ozone, django_assert_num_queries):
    urls = [(pages, "/analysers/"), (pages, "/due/"), (api, "/api/v1/analysers/"), (api, "/api/v1/due/")]
    api.get("/api/v1/sites/")
    few = [queries(*one) for one in urls]
    for number in range(49):
        make_analyser(f"O{number + 10}", ozone.standard, ozone.site if number < 8 else None)
    assert [queries(*one) for one in urls] == few
    with django_assert_num_queries(0):
        methods.get_method(CO)


def test_another_process_s_change_is_seen_by_the_next_request_or_task(api, own, django_assert_num_queries):
    for name in ("First", "Second"):
        OwnMethod.objects.update(definition=own.definition | {"name": name})
        assert name in api.get("/api/v1/methods/").text
        methods.start_remembering()
        with django_assert_num_queries(1):
            assert {methods.get_method(own.code).name for _ in range(3)} == {f"{name} (network's own)"}
        methods.stop_remembering()


def send(api, content, query=""):
    body = content if isinstance(content, bytes) else json.dumps(content)
    return api.post(f"{API}import/{query}", body, content_type="application/json")


def test_a_file_goes_out_and_comes_in(api, pages, own):
    limit_values.add(None, own, demo.LIMIT_VALUE)
    document = pages.get("/own-methods/own-o3/export/").json()
    assert send(api, document).status_code == 409
    assert send(api, document, "?replace=true").json()["version"] == own.version
    document["method"] |= {"code": "own-so2", "name": "Fluorescence", "pollutant": "SO2"}
    file = SimpleUploadedFile("m.json", json.dumps(document).encode("utf-16"))
    assert pages.post("/own-methods/import/", {"file": file, "with_limit_values": "on"}).status_code == 302
    assert OwnMethod.objects.get(code="own-so2").draft
    assert api.get(f"{API}own-so2/export/").json() == document | {"method_version": 1}


def put(document, path, value):
    *parents, last = path
    for step in parents:
        document = document[step]
    document[last] = value


FILE = {"format": "airqa-method", "format_version": 1, "method": demo.definition(), "limit_values": [demo.LIMIT_VALUE]}


def test_a_bad_file_is_refused_by_field_and_stores_nothing(api):
    faults = {
        "format_version": 2,
        "extra": 1,
        "method.code": "en14626",
        "method.name": "EN 14626:2012",
        "method.pollutant": "co",
        "method.to_mole": 2,
        "method.range_max": float("nan"),
        "method.checks[0].formula": "a + b",
        "method.checks[0].criteria.zero_drift.limit": -1,
        "method.checks[1].zero_readings": 1,
        "method.checks[2].kind": "lack_of_fit",
        "method.checks[2].upper": 0.1,
        "method.checks[3].interval_months": 500,
        "method.checks[4].points[0].label": "x" * 200,
        "limit_values[0].set": "nowhere",
        "limit_values[0].capture_percent": 101,
        "limit_values[0].from_year": 999999,
    }
    for name, value in faults.items():
        document = deepcopy(FILE)
        put(document, [int(step) if step.isdigit() else step for step in re.findall(r"\w+", name)], value)
        assert list(send(api, document).json()) == [name]
    for content, cause in {
        b" " * 300_000: "256 kB",
        b"{,": "line 1",
        b'{"a":1,"a":2}': "twice",
        b"[" * 9999: "nested",
    }.items():
        assert cause in send(api, content).text
    assert not OwnMethod.objects.exists()


def paths(value, path=()):
    for key, item in value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ():
        yield (*path, key)
        yield from paths(item, (*path, key))


@settings(max_examples=60)
@given(
    st.sampled_from(list(paths(FILE["method"]))),
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers()
    | st.text()
    | st.sampled_from([[], [1], {}, *schema.SIMPLE]),
)
def test_any_definition_is_refused_or_can_be_built_and_read_again(path, value):
    definition, read = deepcopy(FILE["method"]), None
    put(definition, path, value)
    with suppress(InputError):
        read = read_definition(definition)
    if read:
        assert build(read, 1).own
        assert read_definition(read) == read
