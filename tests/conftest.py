import pytest
from django.test import Client
from hypothesis import settings
from rest_framework.test import APIClient

from apps.accounts.services import issue_token
from tests import factories

pytest.register_assert_rewrite("tests.support.faults")
pytest_plugins = ["tests.support.plugin"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=100)
settings.load_profile("seeded")


@pytest.fixture
def site(db):
    return factories.make_site()


@pytest.fixture
def co(site):
    return factories.make_analyser("CO1", factories.CO, site)


@pytest.fixture
def benzene(site):
    return factories.make_analyser("BZ1", factories.BENZENE, site)


@pytest.fixture
def manager(db):
    return factories.make_user("manager", email="manager@example.org")


@pytest.fixture
def browser_of():
    """Django's test client, logged in as a user."""

    def make(user):
        client = Client()
        client.force_login(user, "apps.accounts.sessions.Backend")
        return client

    return make


@pytest.fixture
def api_of():
    """A JSON client with a user's token."""

    def make(user):
        client = APIClient(headers={"Authorization": f"Bearer {issue_token(None, user)}"})
        client.default_format = "json"
        return client

    return make


@pytest.fixture
def pages(browser_of, manager):
    return browser_of(manager)


@pytest.fixture
def api(api_of, manager):
    return api_of(manager)
