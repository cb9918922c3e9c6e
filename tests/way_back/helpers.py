from apps.core import jobs
from apps.core.models import Job
from apps.core.trail.verify import verify
from apps.schedule.tasks import tick

WHY = {"reason": "A slip <b>."}


def post(api, path, status=200, **body):
    response = api.post(f"/api/v1/{path}", WHY | body)
    assert response.status_code == status, response.content
    return response.json() if response.content else None


def submit(pages, url, **fields):
    """Open a form and send it, confirming whatever it asks. Return the page that follows."""
    assert pages.get(url).status_code == 200
    response = pages.post(url, WHY | fields)
    if response.status_code == 200 and (asked := response.context.get("unconfirmed")):
        response = pages.post(url, WHY | fields | {"confirmed": asked.token})
    assert response.status_code == 302, response.context["form"].errors
    following = pages.get(response.url, follow=True)
    assert following.status_code == 200
    return following


def work():
    tick()
    jobs.run_pending()


def assert_sound():
    work()
    assert list(Job.objects.exclude(error="").values_list("kind", "error")) == []
    assert verify().problems == []
