import psycopg
from django.db import connection

from tests.support import listening
from tests.support.plugin import ON_POSTGRES


def test_the_suite_runs_on_the_database_asked_for(site):
    assert connection.vendor == ("postgresql" if ON_POSTGRES else "sqlite")


def test_servers_come_back_on_the_same_port(redis_server, postgres_server, smtp_server):
    with psycopg.connect(postgres_server.url) as database:
        database.execute("CREATE TABLE kept AS SELECT 7")
    for server in (redis_server, postgres_server, smtp_server):
        server.stop()
        assert not listening(server.port)
        server.start()
        assert listening(server.port)
    with psycopg.connect(postgres_server.url) as database:
        assert database.execute("SELECT * FROM kept").fetchall() == [(7,)]


def test_the_browser_reaches_the_live_server(live_server, page, manager):
    page.goto(live_server.url)
    assert "Log in" in page.title()
