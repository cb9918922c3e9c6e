"""Exports keep the words that programs of release 0.1 read."""

import csv
import io

from tests.factories import make_analyser, zero_span


def test_the_list_of_analysers_keeps_its_states_and_adds_the_status(pages, co):
    make_analyser("SPARE")
    zero_span(co, "2024-03-01")
    zero_span(co, "2024-03-02", span=50)
    rows = csv.DictReader(io.StringIO(pages.get("/analysers/?export=csv").getvalue().decode("utf-8-sig")))
    assert [(row["State"], row["Status"]) for row in rows] == [("In service", "failed"), ("Spare", "spare")]
