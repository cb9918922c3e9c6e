"""A value that its unit rules out gets a question on every form, and a warning over REST."""

from datetime import date
from uuid import uuid4

import pytest
from django.urls import reverse

from apps.analysers.services import install, save_model, set_out_of_service
from apps.calibrations.models import Check
from apps.certificates.gases.models import Gas, GasCertificate
from apps.certificates.gases.services import add_certificate, register_gas
from apps.core import questions
from apps.core.fields import NumberField
from apps.core.forms import Form, form_page
from apps.metrology.inputs import ANY_VALUE, Field
from apps.metrology.plausible import doubts
from apps.sites.models import Site
from tests import factories

SITE = {"code": "N1", "name": "New", "time_zone": "UTC"}


def confirming(response):
    return {"confirmed": response.context["unconfirmed"].token}


@pytest.mark.parametrize(
    ("unit", "everyday", "slips"),
    [
        ("kPa", [53, 80, "101,3", 110], [-5, 0, 1.013, 1000, 101325]),
        ("°C", [-30, 0, 45], [-300, 68, 293]),
        ("V", [100, 230, 264], [0, 23, 2300]),
        ("%", [-4, 0, 100], [101, -250]),
        ("mmol/mol", [0, 19], [19000]),
        ("s", [0.5, 180], [-1, 18000]),
        ("h", [12, 2208], [-2, 132480]),
        ("cm²/min", [5.2], [0.087]),
        ("ng", [0, 12500], [-3]),
    ],
)
def test_a_unit_tells_what_cannot_be(unit, everyday, slips):
    fields = [Field("x", "X", unit=unit)]
    assert [value for value in (*everyday, *slips) if doubts(fields, {"x": value})] == slips


def test_a_field_overrides_its_unit_and_questions_name_their_place():
    inner = (
        Field("drop", "Drop", unit="kPa", usual=(0, 10)),
        Field("lamp", "Lamp", unit="V", usual=ANY_VALUE),
        Field("air", "Air", "readings", "°C"),
    )
    data = {"steps": [{"drop": 0.2, "lamp": 5, "air": "20 21"}, {"drop": 100, "air": [20, 293]}, "junk", {"air": "x"}]}
    found = doubts([Field("steps", "Step", "rows", fields=inner)], data)
    assert list(found) == ["steps[1].drop", "steps[1].air"]
    assert found["steps[1].air"].startswith("Step 2: Air is 293 °C, where -50 to 60 °C is expected.")


def test_a_form_asks_once_and_not_about_what_it_offered(pages):
    typed = SITE | {"measurement": "fixed", "sampling": Site._meta.get_field("sampling").default}
    typed |= {"conditions.pressure.min": "-5", "conditions.pressure.max": "1000"}
    asked = pages.post(reverse("site-add"), typed)
    assert "Sample gas pressure: Lowest is -5 kPa" in asked.text
    assert "Highest is 1000 kPa" in asked.text
    assert not Site.objects.exists()
    assert pages.post(reverse("site-add"), typed | confirming(asked)).status_code == 302
    assert pages.post(reverse("site-edit", args=["N1"]), typed | {"name": "Renamed"}).status_code == 302


def test_rest_warns_of_what_it_is_sent_and_not_of_what_is_stored(api):
    answer = api.post("/api/v1/sites/", SITE | {"conditions": {"voltage": {"min": 23, "max": 240}}})
    assert answer.status_code == 201
    assert [text.split(",")[0] for text in answer.data["warnings"]] == ["Line voltage: Lowest is 23 V"]
    assert "warnings" not in api.patch("/api/v1/sites/N1/", {"name": "Renamed"}).data


def test_each_check_of_a_list_gets_its_own_warning(api, db):
    site = factories.make_site(sampling="manifold")
    factories.make_analyser("CO1", factories.CO, site, model=factories.make_model())
    common = {"analyser": "CO1", "kind": "manifold_pressure", "performed_at": factories.days_ago(1).isoformat()}
    body = [common | {"id": str(uuid4()), "data": {"pressure_drop": drop}} for drop in (0.1, 100, 0.2, 100)]
    answer = api.post("/api/v1/checks/", body)
    assert [any("is 100 kPa" in text for text in row["warnings"]) for row in answer.data] == [False, True, False, True]
    assert Check.objects.count() == 4
    late = common | {"id": str(uuid4()), "performed_at": factories.days_ago(2).isoformat()}
    assert "100 kPa" not in str(api.post("/api/v1/checks/", late | {"data": {"pressure_drop": 0.1}}).data)


def test_a_slow_save_is_questioned_before_it_starts(rf, manager, monkeypatch):
    class Trial(Form):
        pressure = NumberField("kPa")

    monkeypatch.setattr("apps.core.forms.render", lambda request, template, context, status: context)
    request = rf.post("/", {"pressure": "1013"})
    shown = form_page(request, Trial(request.POST), lambda: pytest.fail("Saved."), title="", long_work=True)
    assert "is 1013 kPa" in shown["unconfirmed"].warnings[0]


def asked_by(write):
    with questions.listening() as asked:
        write()
    return " ".join(question.text for question in asked)


def test_a_range_is_held_against_the_certified_one(api, co):
    def warnings(**values):
        return " ".join(api.patch("/api/v1/analysers/CO1/", values).data.get("warnings", ()))

    assert not warnings(range_max=86)
    assert "100 µmol/mol, is above the certified range of 86" in warnings(range_max=100)
    assert not warnings(notes="The range is as it was.")
    assert "another unit" in warnings(range_max=0.02)
    assert "another unit" in asked_by(lambda: factories.make_model(name="In ppb", certification_range=86_000))
    model = factories.make_model()
    assert not warnings(range_max=50, model=model.pk)
    model.certification_range = 20
    assert "CO1, 50 µmol/mol, is above the certified range of 20" in asked_by(lambda: save_model(None, model))


@pytest.mark.parametrize(
    ("figures", "question"),
    [
        ({}, None),
        ({"concentration": 5000}, None),
        ({"unit": "ppb"}, "Check the unit"),
        ({"concentration": 63_000}, "Check the unit"),
        ({"uncertainty_percent": 95}, "is 95 %"),
    ],
)
def test_a_certificates_figures(db, figures, question):
    gas = register_gas(None, Gas(code="C1", kind="cylinder", standard=factories.CO))
    usual = {"concentration": 63, "unit": "ppm", "uncertainty_percent": 2, "valid_until": date(2027, 1, 1)}
    certificate = GasCertificate(gas=gas, number="1", valid_from=date(2025, 1, 1), **usual | figures)
    asked = asked_by(lambda: add_certificate(None, certificate))
    assert question in asked if question else not asked


def test_a_time_decades_back(site):
    long_ago, spare = factories.days_ago(20 * 365 + 10), factories.make_analyser()
    for write in (
        lambda: install(None, spare, site, long_ago),
        lambda: set_out_of_service(None, spare, long_ago, "Pump."),
        lambda: factories.log(site, "note", long_ago),
    ):
        assert "is 20 years ago. Check the year." in asked_by(write)
    assert not asked_by(lambda: factories.log(site, "note", factories.days_ago(9 * 365)))
