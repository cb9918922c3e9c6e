import importlib.util
from urllib.error import URLError

import pytest

from apps.accounts.services import issue_token
from apps.measurements.models import Batch
from tests.factories import make_analyser, make_site, make_user
from tests.support.installation import ROOT


@pytest.fixture
def client():
    spec = importlib.util.spec_from_file_location("station_client", ROOT / "examples/station_client.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def test_it_skips_column_names_and_names_a_bad_line(client, tmp_path):
    file = tmp_path / "readings.csv"
    file.write_text("end,value\n2024-03-01T10:01:00Z,0.1\n\n2024-03-01T10:00:00Z,\n2024-03-01T10:02Z,NaN", "utf-8-sig")
    assert [reading["value"] for reading in client.read(file)] == [None, "0.1", None]
    for line in ("2024-03-01T10:02:00,0.2", "2024-03-01T10:02:00Z,0,2", "noon,1", "2024-03-01T10:02:00Z,Err"):
        file.write_text(f"2024-03-01T10:01:00Z,0.1\n{line}\n")
        with pytest.raises(SystemExit, match="Line 2"):
            client.read(file)


def test_it_survives_a_lost_reply_and_goes_on_where_it_was(client, live_server, tmp_path, monkeypatch):
    make_analyser("CO1", site=make_site())
    monkeypatch.setenv("AIRQA", live_server.url + "/")
    monkeypatch.setenv("TOKEN", issue_token(None, make_user("station")))
    real, posts = client.urlopen, []

    def lose_the_first_reply(request, **options):
        response = real(request, **options)
        posts.extend([request] if request.data else [])
        if request.data and len(posts) == 1:
            response.close()
            raise URLError("connection reset")
        return response

    monkeypatch.setattr(client, "urlopen", lose_the_first_reply)
    file = tmp_path / "readings.csv"
    for minutes in (3, 5):
        file.write_text("".join(f"2024-03-01T10:0{minute}:00Z,0.{minute}\n" for minute in range(minutes)))
        client.main("CO1", str(file))
    assert (len(posts), [batch.stored for batch in Batch.objects.order_by("pk")]) == (3, [3, 2])
