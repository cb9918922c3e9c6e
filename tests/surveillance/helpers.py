from datetime import timedelta

from tests.factories import at, record

DETAILS = {
    "gas": "N2O",
    "unit": "mg/m3",
    "range_max": 200,
    "mounting": "extractive",
    "maintenance_days": 30,
    "sigma0": 5,
}
TEXTS = {"laboratory": "Lab <b>", "plant": "Stack 1", "monitor": "NDIR", "srm": "FTIR", "response_time_s": 60}
TESTS = "/api/v1/surveillance-tests/"
# Their mean of -8.6 is beyond 2.132 × 0.548 / √5 + 5 = 5.52.
FAILING = (-9, -8, -9, -8, -9)


def ok(response):
    assert response.status_code in (200, 201), response.content
    return response.json()


def add_function(api, when, **more):
    line = {"intercept": 2, "slope": 1, "valid_max": 100, "sampling_minutes": 30, "reference": "R1"}
    return ok(api.post("/api/v1/calibration-functions/", {"analyser": "M1", "performed_at": when, **line, **more}))


def dues(api):
    return {row["kind"]: row["due_on"] for row in ok(api.get("/api/v1/due/?analyser=M1"))["results"]}


def alerts(monitor):
    return set(monitor.alerts.filter(cleared_at=None).values_list("kind", flat=True))


def pairs(differences=(1, -1, 2, 0, 3), day="2025-01-15", **more):
    """Calibrated values of 52, 62 and so on."""
    return [
        {"start": (at(f"{day}T06:00") + i * timedelta(minutes=70)).isoformat(), "minutes": 30, "coverage_percent": 100}
        | {"signal": 50 + 10 * i, "srm": 52 + 10 * i + difference, **more}
        for i, difference in enumerate(differences)
    ]


def send(api, rows, decisions=None, **more):
    data = {**TEXTS, "pairs": rows, "decisions": decisions}
    return api.post("/api/v1/surveillance-tests/", {"analyser": "M1", "data": data, **more})


def remedy(api, test, when, **more):
    texts = {"cause": "A leak <i>.", "action": "New seal."}
    return api.post(f"{TESTS}{test['id']}/remedy/", {"performed_at": at(when).isoformat(), **texts, **more})


def read(api, test):
    return ok(api.get(f"{TESTS}{test['id']}/"))


def status(api):
    return ok(api.get("/api/v1/analysers/M1/"))["status"]


def valid_max(monitor):
    return monitor.functions.filter(state="current").last().valid_max


def extended(api, monitor, day="2025-01-15"):
    """Store a passed test whose last pair is 102, and extend the valid range to that."""
    functional(monitor, f"{day}T02:00")
    test = ok(send(api, pairs([1, -1, 2, 0, 3, 1], day)))
    ok(api.post(f"{TESTS}{test['id']}/extend/", {"reason": "Higher load."}))
    return test


def correct(api, test, reason="Slip.", **changes):
    body = {"analyser": "M1", "data": test["data"] | changes, "supersedes": test["id"], "reason": reason}
    return api.post(TESTS, body)


def levels(bump=0):
    return [{"concentration": c, "readings": [c + bump * (c == 80)] * 3} for c in (0, 120, 40, 160, 80, 0)]


def functional(monitor, day="2025-01-14", **more):
    ticks = {field.name: True for field in monitor.method.checks["functional_test"].fields if field.type == "flag"}
    record(monitor, "linearity", day, {"levels": levels()})
    return record(
        monitor, "functional_test", day, ticks | {"response_time_s": 60, "certified_response_time_s": 60} | more
    )
