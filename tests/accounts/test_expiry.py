from datetime import timedelta

import pytest
from django.urls import reverse
from django.utils import timezone

from apps.accounts.services import save_user, set_password
from apps.core.trail.verify import verify
from apps.metrology.errors import InputError
from apps.schedule.services.digests import recipients
from tests.factories import make_user


@pytest.mark.parametrize("role", ["auditor", "technician"])
def test_access_lasts_through_its_last_day_and_no_longer(role, site, client, browser_of, api_of, monkeypatch):
    today = timezone.localdate()
    user = make_user(role, sites=[site], access_until=today, email="someone@example.org")
    password = set_password(None, user)
    pages, session, token = browser_of(user), browser_of(user), api_of(user)

    def answers():
        asked = [(pages, "/"), (session, "/api/v1/sites/"), (token, "/api/v1/sites/"), (client, feed)]
        return [who.get(url).status_code for who, url in asked]

    feed = reverse("calendar-feed", args=[user.calendar_key])
    assert answers() == [200] * 4
    monkeypatch.setattr(timezone, "localdate", lambda *args, **kwargs: today + timedelta(days=1))
    assert answers() == [302, 401, 401, 404]
    assert f"ended on {today}" in client.post("/login/", {"username": role, "password": password}).text
    assert not recipients().exists() and verify().problems == []


def test_one_manager_stays_without_an_end_date(manager):
    make_user("manager", "deputy", access_until=timezone.localdate())
    manager.access_until = timezone.localdate() + timedelta(days=30)
    with pytest.raises(InputError, match="without an end date"):
        save_user(None, manager)
