from datetime import timedelta

from tests.factories import at


def readings(start, values, interval_s=3600):
    """Stamped at their ends, the first one interval after `start`."""
    step = timedelta(seconds=interval_s)
    return [{"end": (at(start) + step * number).isoformat(), "value": value} for number, value in enumerate(values, 1)]


def send(api, start, values, interval_s=3600, code="CO1", unit="mg/m3", adjusted=True):
    body = {
        "interval_s": interval_s,
        "unit": unit,
        "adjusted": adjusted,
        "readings": readings(start, values, interval_s),
    }
    answer = api.post(f"/api/v1/analysers/{code}/readings/", body)
    assert answer.status_code in (200, 201), answer.text
    return answer.json()


def rows(api, period, first, last=None, of="analysers/CO1"):
    answer = api.get(f"/api/v1/{of}/aggregates/?period={period}&from={first}&to={last or first}")
    assert answer.status_code == 200, answer.text
    return answer.json()["results"]


def values(api, period, first, last=None, of="analysers/CO1"):
    return [row["value"] for row in rows(api, period, first, last, of)]
