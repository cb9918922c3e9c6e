"""A form that stood open undoes nothing that was saved meanwhile, unless its user has seen that."""

from datetime import timedelta

import pytest
from django import forms
from django.http import QueryDict
from django.urls import reverse
from django.utils import timezone

from airqa_web.demo import methods as demo
from apps.analysers.models import Outage
from apps.analysers.own import services as own_methods
from apps.analysers.services import set_out_of_service
from apps.certificates.approvals.models import Campaign
from apps.certificates.approvals.services import save_campaign
from apps.core import audit
from apps.core.fields import DateInput, LocalTimeField
from apps.core.forms import Form
from apps.core.models import AuditEvent
from apps.sites import services as sites
from apps.sites.models import Site
from apps.sites.objectives.models import LimitValue
from tests.comparison_data import make_comparison
from tests.factories import at, make_analyser, make_model, make_user
from tests.samplers.examples import make_study
from tests.support.forms import as_shown, confirmed
from tests.support.gases import make_gas
from tests.support.routes import routes
from tests.surveillance.helpers import DETAILS, ok

CONFLICT = "changed while your form was open"
TEXTS, NUMBERS = ("Theirs", "Mine"), ("3", "4")


@pytest.fixture
def colleague(browser_of, db):
    return browser_of(make_user("manager", "colleague"))


@pytest.fixture
def edit_forms(co, site, api, manager):
    """By route: its arguments, a field, what a colleague saves in it, and what is then typed over that."""
    model, comparison, limit = make_model(), make_comparison(), LimitValue.objects.first()
    compound, participant = comparison.compounds.first(), comparison.participants.first()
    level, own = compound.levels.first(), own_methods.create(None, demo.definition(), "New.")
    campaign = save_campaign(None, Campaign(code="TA1", model=model, calibration_gas_percent=2), ["A", "B"])
    make_analyser("M1", "iso14385-2", site)
    ok(api.patch("/api/v1/monitors/M1/", DETAILS))
    set_out_of_service(None, co, at("2025-03-01"), "Pump.")
    years = ("2024-01-09T10:00", "2024-01-08T10:00")
    return {
        "analyser-edit": (["CO1"], "notes", *TEXTS),
        "analyser-limits-edit": (["CO1", "zero_span"], "interval", *NUMBERS),
        "campaign-edit": ([campaign.pk], "calibration_gas_percent", "1.5", "2.5"),
        "chart-set-up": (["CO1", "span"], "cusum_h", *NUMBERS),
        "comparison-compound": ([compound.pk], "name", *TEXTS),
        "comparison-edit": ([comparison.pk], "title", *TEXTS),
        "comparison-grid": ([participant.pk, compound.pk], f"{level.pk}.mean", "5.3", "5.4"),
        "comparison-level": ([level.pk], "name", *TEXTS),
        "comparison-participant": ([participant.pk], "name", *TEXTS),
        "feed-edit": (["CO1"], "silent_after_minutes", "300", "400"),
        "gas-edit": ([make_gas("G1").code], "description", *TEXTS),
        "installation-edit": ([co.installation_id], "installed_at", *years),
        "limit-value-edit": ([limit.pk], "allowed_exceedances", *NUMBERS),
        "method-edit": (["en14626", "calibration"], "interval", "1", "2"),
        "model-edit": ([model.pk], "principle", *TEXTS),
        "monitor-details": (["M1"], "sigma0", *NUMBERS),
        "network": ([], "name", *TEXTS),
        "objective-edit": ([limit.objective_id], "capture_percent", "91", "92"),
        "objective-set-edit": ([limit.objective.objective_set_id], "name", *TEXTS),
        "outage-edit": ([Outage.objects.get().pk], "cause", *TEXTS),
        "own-method-check": ([own.code, "zero_span"], "data.label", *TEXTS),
        "own-method-edit": ([own.code], "data.name", *TEXTS),
        "sampler-study-edit": ([make_study(tests=()).pk], "sampler", *TEXTS),
        "site-edit": (["S1"], "name", *TEXTS),
        "user-edit": ([manager.pk], "full_name", *TEXTS),
    }


def test_every_edit_form_keeps_the_typing_and_saves_it_when_sent_again(edit_forms, pages, colleague):
    assert {route.name for route in routes() if route.name.endswith("-edit")} <= edit_forms.keys()
    needed = {"chart-set-up": {"basis": "stated", "stated": "1"}}
    for name, (arguments, field, theirs, mine) in edit_forms.items():
        url = reverse(name, args=arguments)
        opened = as_shown(pages.get(url)) | {"reason": "Checked."} | needed.get(name, {})
        saved = confirmed(colleague, url, opened | {field: theirs})
        assert saved.status_code == 302, (name, saved.context["form"].errors)

        events = AuditEvent.objects.count()
        conflict = pages.post(url, opened | {field: mine})
        assert (name, CONFLICT in conflict.text, AuditEvent.objects.count()) == (name, True, events)
        assert theirs.replace("T", " ", field == "installed_at") in conflict.text, name
        assert as_shown(conflict)[field] == mine, name

        again = confirmed(pages, url, as_shown(conflict))
        assert again.status_code == 302, (name, again.context["form"].errors)
        assert as_shown(pages.get(url))[field] == mine, name


def test_fields_that_were_left_alone_take_what_was_saved_meanwhile(site, pages):
    url = reverse("site-edit", args=["S1"])
    opened = as_shown(pages.get(url))
    sites.record_conditions(None, site, {"surrounding_temperature": {"min": 15, "max": 25}}, site.today)

    conflict = pages.post(url, opened | {"name": "Market"})
    changes = conflict.context["form"].changes_meanwhile
    assert [(change.before, change.saved, change.typed) for change in changes] == [
        ("empty", "15 °C", None),
        ("empty", "25 °C", None),
    ]
    assert confirmed(pages, url, as_shown(conflict)).status_code == 302
    site.refresh_from_db()
    assert (site.name, site.conditions) == ("Market", {"surrounding_temperature": {"min": 15, "max": 25}})


def test_ticks_and_lists_of_ticks_are_taken_in(site, pages, colleague):
    technician = make_user("technician")
    url = reverse("user-edit", args=[technician.pk])
    opened = as_shown(pages.get(url))
    colleague.post(url, {name: value for name, value in opened.items() if name != "is_active"} | {"sites": site.pk})

    pages.post(url, as_shown(pages.post(url, opened | {"full_name": "Ana"})))
    technician.refresh_from_db()
    assert (technician.full_name, technician.is_active, list(technician.sites.all())) == ("Ana", False, [site])


def test_a_form_that_came_back_with_an_error_still_knows_how_it_was_opened(site, pages, colleague):
    url = reverse("site-edit", args=["S1"])
    opened = as_shown(pages.get(url))
    refused = pages.post(url, opened | {"latitude": "north"})
    colleague.post(url, opened | {"name": "<b>Theirs"})
    conflict = pages.post(url, as_shown(refused) | {"latitude": "50"})
    assert CONFLICT in conflict.text
    assert "<b>Theirs" not in conflict.text
    colleague.post(url, as_shown(colleague.get(url)) | {"name": "Once more"})
    assert CONFLICT in pages.post(url, as_shown(conflict)).text


@pytest.mark.parametrize("token", [None, "", "7", '["x",{}]', '["2026-01-01T00:00+00:00",{"name":[1]}]', "[" * 9999])
def test_without_a_readable_token_it_saves_as_it_is(site, pages, token):
    typed = {"name": "New", "time_zone": "UTC", **({} if token is None else {"opened_with": token})}
    url = reverse("site-edit", args=["S1"])
    shown = {name: value for name, value in as_shown(pages.get(url)).items() if name != "opened_with"}
    assert confirmed(pages, url, shown | typed).status_code == 302


def test_sending_a_form_twice_is_no_conflict(site, pages):
    url = reverse("site-edit", args=["S1"])
    typed = as_shown(pages.get(url)) | {"latitude": "50,50", "address": "One\r\nTwo"}
    assert [pages.post(url, typed).status_code for _tap in range(2)] == [302, 302]


def test_the_clock_moving_on_is_no_change(monkeypatch):
    class Timed(Form):
        at = LocalTimeField()
        day = forms.DateField(widget=DateInput())

    def form(**bound):
        return Timed(initial={"at": timezone.now(), "day": timezone.localdate()}, **bound)

    (opened := form()).catch_up()
    later = timezone.now() + timedelta(days=5)
    monkeypatch.setattr(timezone, "now", lambda: later)
    typed = QueryDict(mutable=True)
    typed.update({"opened_with": opened.opened_with, "at": "2025-01-01T10:00", "day": "2025-01-01"})
    assert not form(data=typed).catch_up()


def test_a_change_while_the_save_waits_for_its_lock_is_not_overwritten(site, pages, monkeypatch):
    other, save_site = make_user("manager", "other"), sites.save_site

    def overtaken(actor, edited):
        audit.change(other, "site.changed", Site.objects.get(), address="Theirs")
        return save_site(actor, edited)

    monkeypatch.setattr(sites, "save_site", overtaken)
    url = reverse("site-edit", args=["S1"])
    assert "a moment ago" in pages.post(url, as_shown(pages.get(url)) | {"name": "Mine"}).text
    assert Site.objects.get().name == "Site S1"


def test_a_change_to_another_part_of_an_own_method_can_be_saved_over_knowingly(pages):
    own = own_methods.create(None, demo.definition(), "New.")
    url = reverse("own-method-edit", args=[own.code])
    opened = as_shown(pages.get(url))
    own_methods.save_check(None, own, own.checks["zero_span"] | {"label": "Drift"}, "Shorter name.")
    conflict = pages.post(url, opened | {"data.name": "Mine"})
    assert "Shorter name." in conflict.text
    assert confirmed(pages, url, as_shown(conflict)).status_code == 302
    own.refresh_from_db()
    assert (own.definition["name"], own.checks["zero_span"]["label"]) == ("Mine", "Drift")
