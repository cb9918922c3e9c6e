import json

import pytest
from django.core import serializers

from apps.accounts import services
from apps.accounts.models import Token, User
from apps.core.models import AuditEvent
from apps.metrology.errors import InputError
from tests.factories import make_user


def log_in(client, name, password):
    return client.post("/login/", {"username": name, "password": password}).status_code


def test_the_first_start_makes_one_manager_with_a_generated_password(db, client):
    user, password = services.ensure_manager()
    assert services.ensure_manager() is None
    assert log_in(client, user.username, password) == 302


def test_five_failures_lock_out_until_a_manager_lifts_it(client, pages):
    user = make_user("technician")
    password = services.set_password(None, user)
    assert [log_in(client, "technician", "wrong") for _ in range(5)] == [200] * 4 + [429]
    assert log_in(client, "technician", password) == 429
    assert "Locked out" in pages.get(user.get_absolute_url()).text
    pages.post(f"/users/{user.pk}/unlock/")
    assert log_in(client, "technician", password) == 302


def test_a_new_user_gets_a_password_that_is_shown_once(client, pages):
    page = pages.post("/users/add/", {"username": "second", "role": "auditor", "is_active": "on"})
    assert log_in(client, "second", page.context["secret"]) == 302


def test_a_station_gets_a_token_that_is_stored_hashed_and_can_be_revoked(client, pages, site):
    form = {"username": "cabin", "role": "station", "is_active": "on", "sites": site.pk}
    secret = pages.post("/users/add/", form).context["secret"]
    headers = {"Authorization": f"Bearer {secret}"}
    assert client.get("/api/v1/sites/", headers=headers).status_code == 200
    assert secret not in serializers.serialize("json", [*Token.objects.all(), *AuditEvent.objects.all()])
    pages.post(f"/tokens/{Token.objects.get().pk}/revoke/")
    assert client.get("/api/v1/sites/", headers=headers).status_code == 401


def test_a_disabled_users_token_stops_working(api_of, db):
    user = make_user("station")
    api = api_of(user)
    user.is_active = False
    services.save_user(None, user)
    assert api.get("/api/v1/sites/").status_code == 401


def test_the_trail_holds_no_password_hash(manager):
    services.set_password(None, manager)
    assert manager.password not in json.dumps(list(AuditEvent.objects.values_list("before", "after")))


def test_the_last_manager_stays(manager):
    manager.role = "auditor"
    with pytest.raises(InputError, match="only manager"):
        services.save_user(None, manager)
    assert User.objects.get().is_manager


def test_changing_ones_own_password_keeps_the_session(client, manager):
    old, new = services.set_password(None, manager), "a long enough phrase"
    log_in(client, "manager", old)
    client.post("/password/", {"old_password": old, "new_password1": new, "new_password2": new})
    assert client.get("/").status_code == 200
    assert User.objects.get().check_password(new)
