import csv
import io

from apps.core import jobs
from apps.schedule.tasks import tick
from tests.factories import at


def midnight(day, month=3):
    return at(f"2024-{month:02}-{day:02}T00:00+01:00")


def listed(api, route, **query):
    answer = api.get(f"/api/v1/{route}/", {"limit": 500, **query})
    assert answer.status_code == 200, answer.text
    return answer.json()["results"]


def periods(api, code="CO1"):
    """Return the analyser's periods that are not void, in the order of their failures."""
    found = (period for period in listed(api, "suspect-periods", analyser=code) if not period["void"])
    return sorted(found, key=lambda period: period["failed_at"])


def decide(api, period, decision, status=200, **more):
    answer = api.post(
        f"/api/v1/suspect-periods/{period['id']}/decide/", {"decision": decision, "reason": "So.", **more}
    )
    assert answer.status_code == status, answer.text
    return answer.json()


def exported(api, first, last, code="CO1", period="hour"):
    answer = api.get(f"/api/v1/analysers/{code}/export/?period={period}&from={first}&to={last}")
    return list(csv.DictReader(io.StringIO(answer.getvalue().decode("utf-8-sig"))))


def march(api, code="CO1", last=9):
    """Return a letter for each day: in doubt (?), without a value (x), corrected (c) or as measured (.)."""

    def letter(row):
        if not row["Value"]:
            return "x"
        return "?" if "suspect" in row["Flags"] else "c" if "corrected" in row["Flags"] else "."

    return "".join(map(letter, exported(api, "2024-03-01", f"2024-03-{last:02}", code, "day")))


def fault_alerts(api):
    """Return the open alerts that a fault can raise, after the workers have had their turn."""
    tick()
    jobs.run_pending()
    alerts = listed(api, "alerts", state="open")
    return [alert for alert in alerts if alert["kind"] in ("action", "out_of_control", "data")]


def status(api, code="CO1"):
    return api.get(f"/api/v1/analysers/{code}/").json()["status"]
