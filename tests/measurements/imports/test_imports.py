import csv
import io
import json
import zipfile
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
import xlsxwriter
from django.core.management import call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from apps.analysers.models import Analyser, Installation
from apps.calibrations.models import Check
from apps.core.models import Job, StoredFile
from apps.measurements.imports import blanks, columns, steps
from apps.measurements.imports.readings import figure
from apps.measurements.models import Batch
from apps.measurements.reader import Series
from apps.metrology.errors import InputError
from apps.sites.models import Site
from tests import factories
from tests.factories import at
from tests.measurements.imports.helpers import act, change, faults, send, settle

SIMPLE = {"analyser": "CO1", "check_kind": "zero_span"}


def hourly(start, count, head="Time,CO (mg/m3)"):
    first = datetime.fromisoformat(start)
    return head + "\n" + "".join(f"{first + timedelta(hours=n):%Y-%m-%d %H:%M},{n % 4}\n" for n in range(count))


def command(*arguments):
    out = io.StringIO()
    call_command("import", *map(str, arguments), stdout=out)
    return json.loads(out.getvalue())


def test_leeds_gives_its_published_figures(api, sample_files):
    factories.make_analyser("L", factories.CO, factories.make_site("LEED", "UTC"), "2022-01-01")
    said = command(
        sample_files / "ukair-leeds-2023.csv", "--column", "Carbon monoxide", "--analyser", "L", "--adjusted"
    )
    assert (said["valid"], said["stored"]) == (8513, 8513)
    url = "/api/v1/analysers/L/aggregates/?from=2023-01-01&to=2023-12-31&period="
    (year,) = api.get(url + "year").json()["results"]
    assert (round(year["value"], 6), round(year["capture_percent"], 2)) == (0.147513, 97.18)
    days = [row for row in api.get(url + "day_max_8h").json()["results"] if row["value"] is not None]
    top = max(days, key=lambda row: row["value"])
    assert (len(days), round(top["value"], 6), top["start"][:10]) == (353, 0.791981, "2023-11-27")


def test_the_command_takes_the_sites_zone_and_stores_once(co, tmp_path):
    path = tmp_path / "a.csv"
    path.write_text(hourly("2025-07-01 01:00", 8))
    first, second = (command(path, "--column", "CO", "--analyser", "CO1") for _ in range(2))
    assert (first["first_end"], first["stored"], first["mean"]) == ("2025-07-01T01:00:00+02:00", 8, 1.5)
    assert "UTC+01:00" in first["warnings"][0]
    assert (second["stored"], second["duplicates"], StoredFile.objects.count()) == (0, 8, 1)
    with pytest.raises(InputError, match="no analyser"):
        command(path, "--analyser", "X")


def test_readings_are_asked_about_stored_once_and_remembered(pages, co):
    upload = send(pages, "readings", hourly("2025-03-29 20:00", 12, "Time,CO"), analyser="CO1", adjusted="yes")
    for answer in ("time_zone=UTC+01:00", "unit=mg/m³"):
        assert upload.state == "asking"
        change(pages, upload, answer=answer)
    assert (upload.state, Batch.objects.count()) == ("ready", 0)
    act(pages, upload)
    Job.objects.update(state="pending", free_at=at("2020-01-01"))
    batch = settle(upload).batch
    assert (batch.stored, batch.adjusted, batch.first_end) == (12, True, datetime(2025, 3, 29, 19, tzinfo=UTC))
    assert Batch.objects.count() == 1
    assert batch.get_absolute_url().encode() in pages.get(upload.get_absolute_url()).content
    again = send(pages, "readings", hourly("2025-05-01 01:00", 5, "Time,CO"), analyser="CO1", adjusted="no")
    assert (again.state, again.options["adjusted"], again.preview["time_zone"]) == ("ready", "no", "UTC+01:00")
    call_command("verify", stdout=io.StringIO())


def test_the_preview_plot_keeps_peaks_and_gaps():
    values, codes = np.ones(200_000), np.zeros(200_000, "u1")
    values[[70_001, 150_000]], codes[140_000:160_000] = (9, 99), 1
    (trace,) = figure(Series(60 * np.arange(1, 200_001), values, codes, interval_s=60))["data"]
    assert len(trace["y"]) < 1000
    assert (set(trace["y"]), trace["y"].count(None)) == ({1, 9, None}, 1)
    assert trace["x"][trace["y"].index(9)] == "1970-02-18 14:42:00"  # 70,002 minutes


def test_an_autumn_night_without_its_repeat_offers_standard_time(pages, co):
    upload = send(pages, "readings", hourly("2025-10-25 20:00", 12), analyser="CO1", adjusted="no")
    assert ["time_zone", "UTC+01:00"] in upload.preview["question"]["answers"]


def test_a_stale_preview_stores_nothing_and_a_file_can_be_discarded(pages, co):
    upload = send(pages, "readings", hourly("2025-01-01 01:00", 8), analyser="CO1", adjusted="no")
    assert change(pages, upload, missing="3").preview["valid"] == 6
    assert act(pages, upload, revision=0).state == "ready"
    pages.post(reverse("import-act", args=[upload.pk]), {"discard": 1})
    assert not StoredFile.objects.exists()
    call_command("verify", stdout=io.StringIO())


@pytest.mark.parametrize(
    ("kind", "content"), [("readings", b"\0\1\xff" * 50), ("checks", b"date,zero\n"), ("register", b"PK\x03\x04junk")]
)
def test_rubbish_is_refused_with_a_reason(pages, co, kind, content):
    upload = send(pages, kind, content, analyser="CO1", adjusted="no")
    assert upload.state in ("refused", "asking")
    assert not Job.objects.exclude(error="").exists()


def test_a_bare_history_is_asked_about_stored_once_undone_and_stored_again(pages, co):
    text = "Date;Zero;Span\n01/02/2025;0,0;60,0\n02/03/2025;0,1;60,5\n03/04/2025;0,1;66,0\n"
    upload = change(pages, send(pages, "checks", text, **SIMPLE), answer="date_order=dmy")
    assert dict(upload.preview["counts"]) == {
        "New checks": 3,
        "Pass": 1,
        "Action": 1,
        "Baseline": 1,
        "Stored before": 0,
    }
    assert not Check.objects.exists()
    act(pages, upload)
    assert Check.objects.earliest("performed_at").performed_at == at("2025-01-31T23:00")
    assert dict(send(pages, "checks", text, **SIMPLE).preview["counts"])["Stored before"] == 3
    assert faults(send(pages, "checks", text.replace("60,5", "60,6"), **SIMPLE)) == [(3, "Date")]
    pages.post(reverse("import-undo", args=[upload.pk]), {"reason": "Wrong analyser"})
    assert {check.state for check in Check.objects.all()} == {"withdrawn"}
    act(pages, send(pages, "checks", text, **SIMPLE))
    assert Check.objects.filter(state="current").count() == 3
    call_command("verify", stdout=io.StringIO())


def test_bad_rows_are_named_and_left_out_only_on_request(pages, co):
    rows = ["co1,Zero/span,2025-01-01,0,60", "X,zero_span,2025-01-02,0,60", "CO1,dance,2025-01-03,0,60"]
    rows += [
        "CO1,zero_span,2025-01-04,abc,60",
        "CO1,zero_span,2025-02-30,0,60",
        "CO1,zero_span,2099-01-01,0,60",
        "CO1,zero_span,2025-01-07,0,",
    ]
    upload = send(pages, "checks", "\n".join(["Instrument,Type,When,ZERO ,Span reading", *rows]))
    assert faults(upload) == [
        (3, "Instrument"),
        (4, "Type"),
        (5, "ZERO"),
        (6, "When"),
        (7, "When"),
        (8, "Span reading"),
    ]
    assert (act(pages, upload).state, Check.objects.count()) == ("ready", 0)
    assert (act(pages, upload, without_bad_rows=1).state, Check.objects.count()) == ("stored", 1)


def test_a_hand_mapping_is_remembered_and_a_columns_unit_counts(pages, co):
    text = "Date,Null (ppb),Span (ppb),Note,Comment\n2025-01-01 10:00,20,60000,Cold,day\n"
    upload = send(pages, "checks", text, **SIMPLE)
    assert "Null" in upload.preview["warnings"][0]
    act(pages, change(pages, upload, map1="zero"))
    assert Check.objects.get().data == {"zero": 20, "span": 60000, "unit": "nmol/mol"}
    assert Check.objects.get().note == "Cold day"
    assert send(pages, "checks", text.replace("01-01", "01-09"), **SIMPLE).preview["new"] == 1


def test_numbered_columns_and_levels(pages, co):
    names = [f"{gas} {n}" for gas in ("Zero", "Span reading") for n in range(1, 11)]
    text = (
        ",".join(["date", "gas concentration", *names])
        + "\n"
        + ",".join(["2025-01-01", "60", *["0.01"] * 10, *["60.1"] * 10])
    )
    act(pages, send(pages, "checks", text, analyser="CO1", check_kind="calibration"))
    assert Check.objects.get().data["span_readings"] == [60.1] * 10
    text = "date,level,readings\n2025-02-01,0,0; 0\n,20,20 20\n,50,50;50\n,80,80;80\n"
    text += "".join(f"2025-03-01,{c},{c};{r}\n" for c, r in ((0, 0), (20, "x"), (50, 50), (80, 80)))
    upload = send(pages, "checks", text, analyser="CO1", check_kind="lack_of_fit")
    assert (upload.preview["new"], faults(upload)) == (1, [(6, ""), (7, "readings"), (8, ""), (9, "")])
    assert "not a number" in upload.preview["rejected"][1]["why"]


def cells(data):
    return {k: "; ".join(map(str, v)) if isinstance(v, list) else v for k, v in data.items()}


def test_a_csv_template_with_only_lists_is_not_cut_at_their_semicolons(pages, co):
    out = io.StringIO()
    writer = csv.DictWriter(out, blanks.header("checks"))
    writer.writeheader()
    for day in range(1, 9):
        data = cells(factories.passing_data(co, "calibration"))
        writer.writerow({"analyser": "CO1", "kind": "calibration", "date": f"2025-01-0{day}", **data})
    assert send(pages, "checks", out.getvalue()).preview["new"] == 8


def test_every_kind_goes_through_the_csv_template(pages, co, benzene):
    header = b"".join(pages.get(reverse("import-blank", args=["checks", "csv"])).streaming_content).decode()
    out = io.StringIO()
    writer = csv.DictWriter(out, header.lstrip("\ufeff").strip().split(","))
    for analyser in (co, benzene):
        for day, (kind, spec) in enumerate(analyser.method.checks.items(), 1):
            data = factories.passing_data(analyser, kind)
            for row in data.get("levels") or data.get("steps") or [data]:
                writer.writerow(
                    {"analyser": analyser.code, "kind": spec.label, "date": f"2025-01-{day:02} 10:00", **cells(row)}
                )
    upload = act(pages, send(pages, "checks", header + out.getvalue()))
    assert faults(upload) == []
    assert Check.objects.count() == len(co.method.checks) + len(benzene.method.checks)


@pytest.mark.parametrize("kind", ["checks", "register"])
def test_each_template_column_is_recognised_as_itself(db, kind):
    targets = columns.targets_of(kind)
    assert [columns.recognise(name, targets) for name in blanks.header(kind)] == blanks.header(kind)


def test_the_xlsx_template_imports_once_filled(pages, co):
    source = zipfile.ZipFile(io.BytesIO(pages.get(reverse("import-blank", args=["checks", "xlsx"])).content))
    given = {"analyser": "CO1", "kind": "zero_span", "date": 45658.5, "zero": 0.1, "span": 60}
    row = ""
    for n, name in enumerate(blanks.header("checks")):
        place, value = xlsxwriter.utility.xl_rowcol_to_cell(1, n), given.get(name)
        if value:
            row += (
                f'<c r="{place}" t="inlineStr"><is><t>{value}</t></is></c>'
                if isinstance(value, str)
                else f'<c r="{place}"><v>{value}</v></c>'
            )
    filled = io.BytesIO()
    with zipfile.ZipFile(filled, "w") as target:
        for name in source.namelist():
            extra = f'<row r="2">{row}</row>' if name.endswith("sheet1.xml") else ""
            target.writestr(name, source.read(name).decode().replace("</sheetData>", extra + "</sheetData>"))
    assert act(pages, send(pages, "checks", filled.getvalue())).state == "stored"
    assert Check.objects.get().performed_at == at("2025-01-01T11:00")


REGISTER = """Station,Name,Time zone,Lat,Instrument,Pollutant,Make,Model,From,To
N,,,,B,CO,,,2025-02-03 11:00,
N,North,europe/berlin,52.5,A,EN 14626,Maker,One,2024-01-10 09:00,2025-02-03 11:00
S,South,Europe/Lisbon,,A,,,,2025-03-01 00:00,
,,,,SPARE,benzene,,,,
"""


def test_a_register_with_a_swap_a_move_and_a_spare(pages):
    upload = send(pages, "register", REGISTER)
    assert (faults(upload), Site.objects.count()) == ([], 0)
    act(pages, upload)
    assert dict(Analyser.objects.values_list("code", "site__code")) == {"A": "S", "B": "N", "SPARE": None}
    old, new = Installation.objects.filter(site__name="North", site__latitude=52.5)
    assert (old.point, old.installed_at) == (new.point, at("2024-01-10T08:00"))
    again = send(
        pages, "register", REGISTER + "W,West,Mars,,,,,,,\nE,East,UTC,95,,,,,,\nN,,,,C,ozone,,,2025-01-01 00:00,\n"
    )
    assert (again.preview["new"], faults(again)) == (0, [(6, "Time zone"), (7, "Lat"), (8, "Pollutant")])


def test_a_register_warns_of_a_year_long_past(pages):
    upload = send(pages, "register", REGISTER.replace("2024-01-10", "2004-01-10"))
    assert "Line 3: 2004-01-10 09:00 CET is" in pages.get(upload.get_absolute_url()).text


def test_only_a_manager_sees_anothers_file(pages, co, browser_of):
    upload = send(pages, "checks", "date,zero,span\n2025-01-01,0,60\n", **SIMPLE)
    assert browser_of(factories.make_user("technician")).get(upload.get_absolute_url()).status_code == 404
    assert browser_of(factories.make_user("auditor")).get(reverse("imports")).status_code == 403


def test_the_list_takes_the_same_queries_for_many_files(pages, co):
    counts = []
    for _ in range(3):
        send(pages, "readings", hourly("2025-01-01 01:00", 3), analyser="CO1", adjusted="no")
        with CaptureQueriesContext(connection) as queries:
            assert pages.get(reverse("imports")).status_code == 200
        counts.append(len(queries))
    assert len(set(counts)) == 1


def test_steps_lose_their_transients_but_not_their_scatter():
    values = [0] * 10 + [30, 55] + [60] * 5 + [61] + [60] * 6
    assert steps.propose(values, [0] * 10 + [60] * 14) == [(0, 9, 0, 9), (10, 23, 12, 23)]
    assert [step[2:] for step in steps.propose(values)] == [(0, 9), (12, 23)]


@pytest.mark.parametrize(
    ("kind", "set_point"), [("lack_of_fit", "co_gen"), ("calibration", "co_gen"), ("lack_of_fit", "")]
)
def test_a_logged_run_fills_the_form_and_is_attached(browser_of, co, sample_files, kind, set_point):
    pages, url = browser_of(factories.make_user("technician")), reverse("import-run", args=["CO1", kind])
    assert url.encode() in pages.get(reverse("check-add", args=["CO1", kind])).content
    content = (sample_files / "calaire-co-five-levels.csv").read_bytes()
    upload = change(pages, send(pages, "run", content, url), column="co_ref", set_point=set_point, unit="µmol/mol")
    levels = [0, 6.3, 4.2, 2.8, 1.4]
    assert [step["mean"] for step in upload.preview["run"]["steps"]] == pytest.approx(levels, abs=0.1)
    if not set_point:
        return
    chosen = pages.get(upload.get_absolute_url()).context["steps"].initial | {"fill": 1}
    assert b"overlaps" in pages.post(upload.get_absolute_url(), chosen | {"start1": 0}).content
    page = pages.post(upload.get_absolute_url(), chosen | {"start0": 1, "end0": 12}, follow=True)
    assert b"will be attached" in page.content
    assert pages.post(page.redirect_chain[-1][0], page.context["form"].initial).status_code == 302
    check = Check.objects.get()
    zero = check.data["levels"][0]["readings"] if kind == "lack_of_fit" else check.data["zero_readings"]
    assert (len(zero), zero[:2]) == (12, [-0.005, 0.006])
    if kind == "lack_of_fit":
        assert [level["concentration"] for level in check.data["levels"]] == levels
    else:
        assert check.data["gas_concentration"] == 6.3
    assert check.attachments.get().file.size == len(content)
