"""Text that can be read in two ways gets a question on every form, and a warning over REST."""

import ast
import json
import re
from pathlib import Path
from uuid import uuid4

import pytest
from django import forms
from django.urls import get_resolver, reverse
from django.utils import timezone

from airqa_web import calc
from apps.calibrations.models import Check
from apps.core.fields import NumberInput, described_by
from apps.core.forms import Form
from apps.core.schema_forms import SchemaFields
from apps.core.unclear_numbers import AsksAboutNumbers
from apps.metrology.inputs import Field
from apps.surveillance.forms import ParallelForm
from tests import factories

ROOT = Path(__file__).parents[2]
SAMPLE = {"mass": "12,500", "blank": 0, "uptake_rate": 10, "minutes": 1000, "recovery_percent": 100}


def subclasses(parent):
    return {found for child in parent.__subclasses__() for found in (child, *subclasses(child))}


def test_every_form_asks_about_each_of_its_number_fields():
    assert get_resolver().url_patterns  # which imports every form
    ours = [form for form in subclasses(forms.BaseForm) if form.__module__.startswith(("apps.", "airqa_web."))]
    assert len(ours) > 60
    # Fields that a form adds as it opens are covered by its base class, so each form needs that.
    assert [form.__name__ for form in ours if not issubclass(form, AsksAboutNumbers)] == []
    for form in ours:
        for name, field in getattr(form, "base_fields", {}).items():
            if isinstance(field.widget, NumberInput | forms.NumberInput):
                assert described_by(name, field), f"{form.__name__}.{name}"


def test_no_form_or_view_parses_typed_numbers_itself():
    """It would get no question. Use `NumberField`, or `NumbersAsText` for text that metrology reads."""
    files = [path for path in ROOT.glob("apps/**/*.py") if re.search(r"form|views", str(path.relative_to(ROOT)))]
    names = ((path, node) for path in files for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    parsers = ("parse_number", "split_readings")
    assert [path for path, node in names if isinstance(node, ast.alias) and node.name in parsers] == []


class EveryKind(SchemaFields, Form):
    whole = forms.IntegerField(required=False)

    def __init__(self, **kwargs):
        super().__init__(**kwargs)
        self.add_schema("data", [Field(kind, kind, kind) for kind in ("number", "count", "readings")], "", {})


@pytest.mark.parametrize("name", ["whole", "data.number", "data.count", "data.readings"])
def test_each_kind_of_field_asks_and_takes_the_answer(name):
    assert "“2,000” can mean 2 or 2000." in EveryKind(data={name: "2,000"}).errors[name][0]
    for answer, meant in (("comma as-read", "2"), ("comma otherwise", "2000")):
        form = EveryKind(data={name: "2,000", "meant": answer})
        assert form.is_valid()
        assert str(form.cleaned_data[name]) == meant
    assert not EveryKind(data={name: "2,000", "meant": "comma x"}).is_valid()
    assert 'type="number"' not in str(EveryKind()[name])


def check_form(**data):
    now = timezone.localtime(factories.days_ago(1)).strftime("%Y-%m-%dT%H:%M")
    return {"id": uuid4(), "performed_at": now, **{f"data.{name}": text for name, text in data.items()}}


def test_a_page_keeps_what_was_typed_and_stores_the_answer(pages, co):
    address, typed = reverse("check-add", args=["CO1", "zero_span"]), check_form(zero="0", span="60,125")
    asked = pages.post(address, typed)
    assert 'value="60,125"' in asked.text
    assert 'name="meant" value="comma as-read"><strong>60.125</strong>' in asked.text
    assert not Check.objects.exists()
    pages.post(address, typed | {"meant": "comma as-read"})
    stored = Check.objects.get()
    assert stored.data["span"] == 60.125
    correction = check_form(zero="0,1", span="60.125") | {"reason": "Misread."}
    assert pages.post(reverse("check-correct", args=[stored.pk]), correction).status_code == 302


def test_a_draft_is_no_stored_value(pages, co):
    address, typed = reverse("check-add", args=["CO1", "zero_span"]), check_form(zero="0", span="60,125")
    pages.post(address, typed | {"save_draft": "1"})
    assert "What do you mean by “60,125”?" in pages.post(f"{address}?draft={typed['id']}", typed).text


def test_calculators_ask_too(pages, co):
    address, typed = reverse("sampler-calculator"), {f"data.{name}": text for name, text in SAMPLE.items()}
    assert "answer" not in pages.post(address, typed).context
    # 12500 ng in 10 cm³/min × 1000 min
    assert pages.post(address, typed | {"meant": "comma otherwise"}).context["answer"]["concentration"] == 1.25
    designer = pages.get(reverse("chart-designer", args=["CO1", "span"]), {"shift": 1, "in_control": "1,000", "n": 1})
    assert "What do you mean by “1,000”?" in designer.text


def test_a_pasted_table_asks_about_its_cells(site):
    monitor = factories.make_analyser("ST1", "iso14385-2", site)
    table = "start\tminutes\tsignal\tsrm\n2026-03-31 09:00\t30\t1,250\t1,300\n2026-03-31 10:00\t30\t980\t990"
    typed = {"id": uuid4(), "pairs": table}
    assert ParallelForm(monitor, None, None, data=typed).errors["pairs"][0].startswith("Pair 1, signal: “1,250”")
    answered = ParallelForm(monitor, None, None, data=typed | {"meant": "comma otherwise"})
    assert answered.is_valid()
    assert [(pair["signal"], pair["srm"]) for pair in answered.given()["pairs"]] == [("1250", "1300"), ("980", "990")]


def test_rest_reads_as_it_always_did_and_says_so(api, co):
    def warnings(**data):
        body = {"id": str(uuid4()), "analyser": "CO1", "kind": "zero_span", "data": data}
        answer = api.post("/api/v1/checks/", body | {"performed_at": factories.days_ago(1).isoformat()})
        assert answer.data["data"]["span"] == 60.125
        return [text for text in answer.data["warnings"] if "was read as 60.125. If you meant 60125" in text]

    assert warnings(zero=0.1, span="60,125")
    assert not warnings(zero="0,1", span="60,125")
    assert not warnings(zero=0.1, span="60.125")
    site = api.patch("/api/v1/sites/S1/", {"altitude_m": "1,200"}).data
    assert (site["altitude_m"], len(site["warnings"])) == (1.2, 1)
    readings = [{"end": "2025-01-01T01:00:00Z", "value": "1,200"}]
    sent = api.post("/api/v1/analysers/CO1/readings/", {"interval_s": 3600, "unit": "ppm", "readings": readings})
    assert "“1,200” was read as 1.2" in sent.data["warnings"][-1]


def test_the_calculator_command_warns_for_each_case(tmp_path, capfd):
    (path := tmp_path / "cases.json").write_text(json.dumps([SAMPLE | {"mass": 12.5}, SAMPLE]))
    calc.run("sampler", str(path))
    clear, unclear = json.loads(capfd.readouterr().out)
    assert clear["concentration"] == unclear["concentration"] == 0.00125
    assert ["was read as 12.5" in str(answer.get("warnings")) for answer in (clear, unclear)] == [False, True]
