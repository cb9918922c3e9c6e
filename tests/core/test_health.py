from datetime import timedelta

from django.utils import timezone

from apps.core.models import Heartbeat, Job
from tests.factories import make_user


def ago(seconds):
    return timezone.now() - timedelta(seconds=seconds)


def test_a_late_queue_or_scheduler_shows_but_leaves_the_server_in_service(db, client):
    assert client.get("/healthz/work").json()["late"] == ["scheduler"]
    Heartbeat.objects.create(name="scheduler", at=ago(10))
    Job.objects.create(kind="trail.verify", free_at=ago(600))
    assert client.get("/healthz/work").status_code == 200
    Job.objects.create(kind="schedule.send_digest", free_at=ago(600))
    response = client.get("/healthz/work")
    assert (response.status_code, response.json()["late"]) == (503, ["quick"])
    assert client.get("/healthz").status_code == 200


def test_metrics(db, client, settings, browser_of):
    ran = Heartbeat.objects.create(name="scheduler", at=ago(10)).at
    for seconds in (7200, 5):
        Job.objects.create(kind="trail.verify", free_at=ago(seconds))
    Job.objects.create(kind="trail.verify", state="running", free_at=ago(-3600))
    Job.objects.create(kind="schedule.send_digest", error="Refused", free_at=ago(-3600))
    assert client.get("/metrics", headers={"Authorization": "Bearer "}).status_code == 401
    settings.METRICS_TOKEN = "scraper"
    assert client.get("/metrics", headers={"Authorization": "Bearer other"}).status_code == 401
    assert browser_of(make_user("auditor")).get("/metrics").status_code == 403
    text = client.get("/metrics", headers={"Authorization": "Bearer scraper"}).text
    samples = {name: float(value) for name, value in (line.split() for line in text.splitlines() if line[0] != "#")}
    assert samples['airqa_queue_age_seconds{queue="heavy"}'] >= 7200
    assert samples['airqa_queue_age_seconds{queue="quick"}'] == 0
    assert samples['airqa_jobs_waiting{queue="heavy"}'] == 2
    assert samples['airqa_jobs_retrying{queue="quick"}'] == 1
    assert samples["airqa_scheduler_last_run_timestamp_seconds"] == ran.timestamp()
