import importlib.util
from urllib.error import URLError

from apps.accounts.services import issue_token
from apps.measurements.models import Batch
from tests.factories import make_analyser, make_site, make_user
from tests.support.installation import ROOT


def test_the_example_client_survives_a_lost_reply_and_goes_on_where_it_was(live_server, tmp_path, monkeypatch):
    make_analyser("CO1", site=make_site())
    spec = importlib.util.spec_from_file_location("station_client", ROOT / "examples/station_client.py")
    client = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(client)
    monkeypatch.setenv("AIRQA", live_server.url)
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
