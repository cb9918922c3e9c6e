"""Every time field offers, names and reads the clock of its site, however far that is from the server's."""

import re
from datetime import datetime, timedelta
from html import unescape
from zoneinfo import ZoneInfo

import pytest
from django import forms
from django.urls import get_resolver, reverse
from django.utils import timezone

from apps.analysers import services
from apps.analysers.models import Outage
from apps.certificates.gases import services as gases
from apps.certificates.gases.models import Gas
from apps.core.fields import LocalTimeField
from apps.surveillance.forms import FunctionForm, RemedyForm
from apps.surveillance.models import SurveillanceTest
from tests.factories import CO, INSTALLED, at, log, make_analyser, make_site, zero_span

# Neither has summer time. They are 14 hours ahead of the server, and 11 behind it.
EAST, WEST = "Pacific/Kiritimati", "Pacific/Pago_Pago"


@pytest.fixture
def site(db):
    return make_site("S1", EAST)


@pytest.fixture
def west(site):
    return make_site("WEST", WEST)


def as_offered(page):
    """Return what a browser would send of the page's text, time and hidden fields."""
    inputs = (dict(re.findall(r'(\w+)="([^"]*)"', tag)) for tag in re.findall(r"<input [^>]*>", page.text))
    sent = (field for field in inputs if "name" in field and field.get("type") not in ("checkbox", "radio", "file"))
    return {field["name"]: unescape(field.get("value", "")) for field in sent}


def is_now(instant):
    return abs(timezone.now() - instant) < timedelta(minutes=10)


def time_fields(form):
    return {name: field for name, field in form.fields.items() if isinstance(field, LocalTimeField)}


def all_forms(base=forms.BaseForm):
    for form in base.__subclasses__():
        yield form
        yield from all_forms(form)


def test_every_time_field_is_on_its_sites_clock(pages, site, co):
    check, entry = zero_span(co, "2024-02-01"), log(co, "note", "2024-02-01")
    zero_span(co, "2024-02-02", span=70)
    services.set_out_of_service(None, co, at("2024-03-01"), "Broken")
    services.set_in_service(None, co, at("2024-03-02"), "Mended")
    make_analyser("SPARE")
    gases.register_gas(None, Gas(code="G1", kind="cylinder", standard=CO), site, INSTALLED)
    now, analyser = "now", "/analysers/CO1/"
    offers = {
        **{f"{analyser}{path}/": [now] for path in ("install", "swap", "remove", "stop", "resume", "log/add")},
        **dict.fromkeys([f"{analyser}record/zero_span/", "/analysers/SPARE/install/"], (now,)),
        **dict.fromkeys(["/sites/S1/log/add/", "/gases/G1/move/"], (now,)),
        **dict.fromkeys([f"/checks/{check.pk}/correct/", f"/log/{entry.pk}/correct/"], (at("2024-02-01"),)),
        **dict.fromkeys(["/analysers/+/?site=S1", f"{analyser}charts/zero/set-up/"], (None,)),
        f"/installations/{co.installation_id}/edit/": [INSTALLED, None],
        f"/outages/{Outage.objects.get().pk}/edit/": [at("2024-03-01"), at("2024-03-02")],
        reverse("flag-add", args=["CO1"]): [None, None],
        reverse("suspect-decide", args=[co.suspectperiod_set.get().pk]): [None, None],
    }
    shown = []
    for url, expected in offers.items():
        page = pages.get(url, follow=True)
        shown.append(form := page.context["form"])
        sent = as_offered(page)
        for (name, field), wanted in zip(time_fields(form).items(), expected, strict=True):
            offered = field.to_python(sent[name])
            assert is_now(offered) if wanted == now else offered == wanted, url
    test = SurveillanceTest(analyser=co, site=site)
    shown += [FunctionForm(co, None), RemedyForm(test, None)]
    for form in shown:
        for field in time_fields(form).values():
            assert field.to_python("2024-06-01T14:00") == at("2024-06-01T00:00"), form
            assert re.search(f"{EAST}|UTC\\+14", str(field.help_text)), form

    assert get_resolver().url_patterns  # which imports every form
    fields = {form: getattr(form, "base_fields", {}).values() for form in all_forms() if "apps." in form.__module__}
    with_times = {form for form in fields if any(isinstance(field, LocalTimeField) for field in fields[form])}
    assert {form for form in with_times if not any(isinstance(seen, form) for seen in shown)} == set()
    assert not any(isinstance(field, forms.DateTimeField) for own in fields.values() for field in own)


@pytest.mark.parametrize("code", ["CO1", "SPARE"])
def test_a_move_saved_as_offered_is_of_now_in_any_zone(pages, co, west, code):
    make_analyser("SPARE")
    just_before = zero_span(co, timezone.now())
    url = f"/analysers/{code}/install/"
    assert pages.post(url, as_offered(pages.get(url)) | {"site": "WEST"}).status_code == 302
    assert is_now(west.installations.get().installed_at)
    just_before.refresh_from_db()
    assert just_before.site == co.site


def test_a_typed_time_is_on_the_clock_of_the_chosen_site(pages, site, co, west):
    gas = gases.register_gas(None, Gas(code="G1", kind="cylinder", standard=CO), None, INSTALLED)
    sent = {
        "/analysers/CO1/install/": {"site": "WEST", "installed_at": "2024-06-01T01:00"},
        "/analysers/+/": {"code": "NEW", "standard": CO, "site": "WEST", "installed_at": "2024-06-01T01:00"},
        "/gases/G1/move/": {"site": west.pk, "moved_at": "2024-06-01T01:00"},
    }
    for url, typed in sent.items():
        assert pages.post(url, as_offered(pages.get(url)) | typed).status_code == 302, url
    stored = [*west.installations.values_list("installed_at", flat=True), gas.moves.get(site=west).moved_at]
    assert stored == [at("2024-06-01T12:00")] * 3


def test_a_form_that_comes_back_shows_the_offered_instant_on_the_chosen_clock(pages, co, west):
    url = "/analysers/CO1/install/"
    page = pages.post(url, as_offered(pages.get(url)) | {"site": "WEST", "note": "x" * 3000})
    assert f"Local time, {WEST}" in page.text
    assert is_now(datetime.fromisoformat(as_offered(page)["installed_at"]).replace(tzinfo=ZoneInfo(WEST)))
