"""What a check history's preview asks, and what it remembers."""

import pytest

from apps.calibrations.models import Check
from apps.core.trail.verify import verify
from tests.factories import make_analyser
from tests.measurements.imports.helpers import act, change, send

HEAD = "analyser,kind,date,zero,span,gas_concentration,zero_readings,span_readings\n"
ZEROS, SPANS = (" ".join([low, high] * 5) for low, high in (("0.1", "0.12"), ("64.5", "64.6")))
CALIBRATION = f"CO1,calibration,2025-03-31,,,70,{ZEROS},{SPANS}\n"


def spans(*days_and_spans):
    return "".join(f"CO1,zero_span,2025-{day},0,{span},,,\n" for day, span in days_and_spans)


# 55 is 8.3 % below 60, and 60 is 9.1 % above 55; the limit is 5 %.
BEFORE, FAILED, AFTER = spans(("03-17", 60)), spans(("03-31", 55)), spans(("04-14", 60), ("04-28", 60))
CHECK_FIRST = ["baseline", "action", "calibration", "baseline", "pass"]
CALIBRATION_FIRST = ["baseline", "calibration", "baseline", "action", "action"]


def outcome():
    return [one.verdict if one.kind == "zero_span" else one.kind for one in Check.objects.all()]


def store(pages, files, answer):
    """Whether the last file was asked about."""
    for rows in files:
        upload = send(pages, "checks", HEAD + rows)
        if asked := upload.state == "asking":
            assert "(CO1, 2025-03-31)" in upload.preview["question"]["text"]
            change(pages, upload, answer=f"same_time={answer}")
        assert act(pages, upload).state == "stored"
    return asked


@pytest.mark.parametrize(
    ("answer", "expected"), [("check_first", CHECK_FIRST), ("calibration_first", CALIBRATION_FIRST)]
)
@pytest.mark.parametrize(
    "files",
    [
        [CALIBRATION, BEFORE + FAILED + AFTER],
        [BEFORE + FAILED + AFTER, CALIBRATION],
        [CALIBRATION + BEFORE + FAILED + AFTER],
        [BEFORE + FAILED + AFTER + CALIBRATION],
    ],
    ids=range(4),
)
def test_the_answer_decides_and_not_the_order_of_files_or_rows(pages, co, files, answer, expected):
    assert store(pages, files, answer)
    assert outcome() == expected
    assert verify().problems == []


@pytest.mark.parametrize("step", [1, -1])
def test_a_second_check_of_that_day_follows_the_calibration(pages, co, step):
    assert store(pages, [BEFORE + FAILED + spans(("03-31", 60), ("04-14", 60)), CALIBRATION][::step], "check_first")
    assert outcome() == CHECK_FIRST


def test_a_file_that_has_grown_is_asked_about_as_a_whole(pages, co):
    earlier = CALIBRATION.replace("03-31", "03-01")
    assert store(pages, [earlier + BEFORE, earlier + CALIBRATION + BEFORE + FAILED + AFTER], "check_first")
    assert outcome() == ["calibration", *CHECK_FIRST]


@pytest.mark.parametrize("answer", ["check_first", "calibration_first"])
@pytest.mark.parametrize("split", ["one file", "checks first", "calibrations first"])
def test_two_calibrations_of_that_day_move_together(pages, co, answer, split):
    both, checks = CALIBRATION.replace("64.6", "74.6") + CALIBRATION, BEFORE + FAILED + AFTER
    files = {"one file": [both + checks], "checks first": [checks, both], "calibrations first": [both, checks]}
    assert store(pages, files[split], answer)
    expected = list(CHECK_FIRST if answer == "check_first" else CALIBRATION_FIRST)
    expected.insert(expected.index("calibration"), "calibration")
    assert outcome() == expected
    assert [one.data["span_readings"][1] for one in Check.objects.filter(kind="calibration")] == [74.6, 64.6]


@pytest.mark.parametrize("step", [1, -1])
def test_rows_in_order_of_date_need_no_question(pages, co, step):
    rows = (BEFORE + FAILED + CALIBRATION + AFTER).splitlines(keepends=True)
    assert not store(pages, ["".join(rows[::step])], None)
    assert outcome() == CHECK_FIRST


def test_a_day_on_which_only_one_has_a_time_gets_a_warning(pages, co):
    store(pages, [spans(("03-31 09:00", 55))], None)
    warnings = send(pages, "checks", HEAD + CALIBRATION).preview["warnings"]
    assert any("taken to come first: CO1, 2025-03-31." in text for text in warnings)


def test_an_answer_keeps_the_columns_chosen_and_the_next_file_recalls_them(pages, co):
    upload = send(pages, "checks", "Date,First,Second\n2025-03-17,0,60\n")
    change(pages, upload, map1="zero", map2="span", answer="analyser=CO1")
    change(pages, upload, answer="check_kind=zero_span")
    assert act(pages, upload).state == "stored"
    again = change(pages, send(pages, "checks", "Date,First,Second\n2025-03-31,0,55\n"), answer="analyser=CO1")
    assert again.state == "ready"
    assert "options of the last file like it" in pages.get(again.get_absolute_url()).text
    act(pages, again)
    assert outcome() == ["baseline", "action"]


def test_another_analyser_does_not_keep_what_was_recalled_for_the_first(pages, co):
    make_analyser("CO2", site=co.site)
    head = "Date,Kind,Zero,Span\n"
    first = send(pages, "checks", head + "2025-03-17,span,0,60000\n", analyser="CO1")
    act(pages, change(pages, first, unit="nmol/mol"))
    upload = change(pages, send(pages, "checks", head + "2025-03-18,span,0,60\n"), answer="analyser=CO1")
    assert upload.options["unit"] == "nmol/mol"
    assert change(pages, upload, analyser="CO2").options == {"analyser": "CO2"}


def test_an_answer_with_a_semicolon_outlasts_the_next(pages, co):
    rows = [f"01/02/2025 0{hour}:00,{name},{hour}\n" for name in ("A; north", "B") for hour in (1, 2, 3)]
    upload = send(pages, "readings", "Time,Station,CO (mg/m3)\n" + "".join(rows), analyser="CO1", adjusted="yes")
    for _question in range(2):
        offered = ["=".join(pair) for pair in upload.preview["question"]["answers"]]
        change(pages, upload, answer=next(one for one in offered if "north" in one or "dmy" in one))
    change(pages, upload)
    assert (upload.state, upload.preview["valid"]) == ("ready", 3)


def test_a_calibration_with_only_means_gets_one_piece_of_advice_that_works(pages, co):
    upload = send(pages, "checks", HEAD + BEFORE + "CO1,calibration,2025-03-20,0.1,64,70,,\n")
    assert pages.get(upload.get_absolute_url()).text.count("A calibration needs its single readings") == 1
    assert "has no place" not in str(upload.preview)
    rows = "CO1,zero_span,2025-03-17,0,60,\nCO1,zero_span,2025-03-31,0,55,yes\n"
    act(pages, send(pages, "checks", "analyser,kind,date,zero,span,new_span_gas\n" + rows))
    assert outcome() == ["baseline", "baseline"]
