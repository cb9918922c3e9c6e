import csv
import io
from uuid import uuid4

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from apps.calibrations.models import Check, Draft, LogEntry
from apps.metrology.methods import METHODS
from tests.factories import BENZENE, CO, at, make_analyser, make_site, make_user, passing_data, record, zero_span


def typed(data, path="data"):
    """As a person fills in the form: decimal commas, and readings pasted as a column."""
    fields = {}
    for name, value in data.items():
        if isinstance(value, list) and isinstance(value[0], dict):
            for index, row in enumerate(value):
                fields |= typed(row, f"{path}.{name}[{index}]")
        else:
            cells = value if isinstance(value, list) else [value]
            fields[f"{path}.{name}"] = "yes" if value is True else "\r\n".join(map(str, cells)).replace(".", ",")
    return fields


def fill(data, when="2024-02-01T10:00", **more):
    return {"id": uuid4(), "performed_at": when, **typed(data), **more}


@pytest.mark.parametrize(
    ("standard", "kind"), [(code, kind) for code in (CO, BENZENE) for kind in METHODS[code].checks]
)
def test_every_kind_has_a_form_that_gives_what_the_service_gives(pages, site, standard, kind):
    analyser, twin = make_analyser("A", standard, site), make_analyser("B", standard, make_site("S2"))
    url = f"/analysers/A/record/{kind}/"
    assert pages.get(url).status_code == 200
    page = pages.post(
        url, fill(passing_data(analyser, kind) | ({"changed": True} if kind == "filter" else {})), follow=True
    )
    stored = analyser.checks.get()
    assert page.redirect_chain == [(stored.get_absolute_url(), 302)]
    assert stored.evaluation.results == record(twin, kind, "2024-02-01").evaluation.results
    assert stored.performed_at == at("2024-02-01T09:00")
    assert pages.get(f"/checks/{stored.pk}/correct/").status_code == 200


def test_the_verdict_shows_value_limit_clause_and_action(pages, co):
    zero_span(co, "2024-02-01")
    text = pages.get(zero_span(co, "2024-02-02", span=63.3).get_absolute_url()).text.replace("\u00a0", " ")
    for part in ("5.5 %", "≥ 5 %", "Table 6, 9.6.1.2", "Recalibrate the analyser."):
        assert part in text


def test_an_error_sits_at_its_field_and_nothing_typed_is_lost(pages, co):
    form = fill(passing_data(co, "lack_of_fit"), note="Windy")
    del form["data.levels[0].concentration"], form["data.levels[0].readings"]
    form["data.levels[3].readings"] = "51,8\n5l,9"
    page = pages.post("/analysers/CO1/record/lack_of_fit/", form)
    assert page.context["form"].errors == {"data.levels[3].readings": ["Reading 2: “5l,9” is not a number."]}
    assert "Windy" in page.text
    assert "82,06" in page.text


def test_a_second_tap_stores_nothing_twice(pages, co):
    form = fill({"zero": 0, "span": 60})
    assert [pages.post("/analysers/CO1/record/zero_span/", form).status_code for _ in range(2)] == [302, 302]
    changed = pages.post("/analysers/CO1/record/zero_span/", form | {"data.span": "61"})
    assert "saved once already" in changed.text
    assert str(form["id"]) not in changed.text
    assert Check.objects.count() == 1


def test_clock_change_nights_get_a_question(pages, co):
    url, data = "/analysers/CO1/record/zero_span/", {"zero": 0, "span": 60}
    assert "skipped" in pages.post(url, fill(data, "2024-03-31T02:30")).text
    asked = pages.post(url, fill(data, "2024-10-27T02:30"))
    assert "2024-10-27T02:30:00+01:00" in asked.text
    pages.post(url, fill(data, "2024-10-27T02:30", performed_at_meant="2024-10-27T02:30:00+01:00"))
    assert Check.objects.get().performed_at == at("2024-10-27T01:30")


def test_a_draft_moves_no_due_date_and_comes_back_as_typed(pages, co):
    due, url = co.dues.get(kind="zero_span").due_on, "/analysers/CO1/record/zero_span/"
    form = fill({"zero": 0.125})
    pages.post(url, form | {"save_draft": "1"})
    assert co.dues.get(kind="zero_span").due_on == due
    reopened = pages.get(Draft.objects.get().get_absolute_url()).text
    assert "0,125" in reopened
    assert str(form["id"]) in reopened
    pages.post(url, form | {"data.span": "60"})
    assert (Draft.objects.count(), Check.objects.count()) == (0, 1)


def test_a_filter_left_in_place_keeps_its_due_date(pages, co):
    due = co.dues.get(kind="filter").due_on
    pages.post("/analysers/CO1/record/filter/", fill({"reference": 10, "measured": 10}))
    assert (co.checks.count(), co.dues.get(kind="filter").due_on) == (1, due)


def test_a_correction_keeps_the_exact_time_and_the_attachments(pages, co):
    old = record(co, "zero_span", "2024-02-01T09:00:42", attachments=[SimpleUploadedFile("a.txt", b"x")])
    pages.post(f"/checks/{old.pk}/correct/", fill({"zero": 0, "span": 61}, reason="Slip"))
    new = Check.objects.get(supersedes=old)
    assert (new.performed_at, [str(a) for a in new.attachments.all()]) == (old.performed_at, ["a.txt"])


def test_attachments_are_downloads_for_those_allowed(pages, browser_of, co):
    upload = SimpleUploadedFile("<b>.html", b"<script>1</script>")
    pages.post("/analysers/CO1/log/add/", fill({}, kind="repair", text="<i>Pump</i>", attachments=upload))
    entry = LogEntry.objects.get()
    assert "<i>" not in pages.get(entry.get_absolute_url()).text
    url = entry.attachments.get().get_absolute_url()
    download = pages.get(url)
    assert download["Content-Disposition"].startswith("attachment")
    assert b"".join(download.streaming_content) == b"<script>1</script>"
    assert browser_of(make_user("auditor", sites=[make_site("S2")])).get(url).status_code == 404


def test_an_export_holds_every_row_and_no_formula(pages, co):
    for day in range(1, 61):
        record(co, "maintenance", f"2024-02-01T10:{day - 1:02}", note="=1+1")
    export = pages.get("/checks/?kind=maintenance&export=csv")
    rows = list(csv.DictReader(io.StringIO(b"".join(export.streaming_content).decode("utf-8-sig"))))
    assert [row["Note"] for row in rows] == ["'=1+1"] * 60


def test_a_manager_sets_a_tolerance_in_the_app(pages, co):
    form = {"interval": "2", "interval_unit": "months", "limits.span_drift": "7,5"}
    assert pages.post("/methods/en14626/calibration/", form).status_code == 302
    text = pages.get("/analysers/CO1/limits/").text
    assert "every 2 months, in place of 3 months" in text
    assert "7.5" in text
