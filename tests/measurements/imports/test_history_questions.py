"""What a check history's preview asks, and what it remembers."""

import pytest

from apps.calibrations.models import Check
from apps.core.trail.verify import verify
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
    assert (again.state, again.preview["remembered"]) == ("ready", True)
    act(pages, again)
    assert outcome() == ["baseline", "action"]
