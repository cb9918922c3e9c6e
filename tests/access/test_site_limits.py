"""A user limited to one site finds nothing of another, by any route."""

import io
import re
import subprocess
import zipfile
from datetime import timedelta
from itertools import product
from uuid import UUID

import numpy as np
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import NoReverseMatch, reverse

from apps.analysers import services as register
from apps.calibrations.services.records import attach
from apps.certificates.gases import services as gases
from apps.certificates.gases.models import Gas
from apps.core import files, jobs
from apps.core.models import AuditEvent
from apps.measurements.services import review
from apps.measurements.services.batches import Delivery, take_in
from apps.metrology.series.readings import Readings
from apps.reports.kinds import KINDS
from apps.reports.services import request_report
from apps.schedule.tasks import tick
from tests.access.test_roles import ALLOWED
from tests.factories import CO, at, log, make_analyser, make_model, make_site, make_user, record
from tests.support.routes import routes

# Every text of the other site holds this word, and its readings and spans these digits.
TELL_TALE = re.compile(r"hidden_(?:site|text|analyser)|(?<![\d.:])77[.,]7[67]", re.I)
FIRST_STAY, SECOND_STAY = at("2024-03-01"), at("2024-03-11")
PERIOD = "period=hour&from=2024-03-01&to=2024-03-16&year=2024"


def work_at(manager, analyser, start, word, level):
    """A stay with a record of every kind."""
    analyser.refresh_from_db()
    hour = timedelta(hours=1)
    gas = gases.register_gas(
        manager, Gas(code=f"{word}{analyser.pk}", kind="cylinder", standard=CO), analyser.site, start
    )
    record(analyser, "calibration", start + hour, note=word, gas=gas)
    record(analyser, "zero_span", start + 2 * hour, gas=gas)
    failed = record(analyser, "zero_span", start + 30 * hour, {"zero": 0, "span": level}, note=word, gas=gas)
    for owner in (failed[0] if isinstance(failed, tuple) else failed, log(analyser, "repair", start + 31 * hour, word)):
        attach(manager, owner, [SimpleUploadedFile(f"{word}.txt", word.encode())])
    log(analyser.site, "note", start + hour, word)
    ends = np.arange(3, 72) * 3600 + int(start.timestamp())
    readings = Readings(ends, np.full(len(ends), level), np.zeros(len(ends), "u1"))
    source = files.store(f"{word}.csv", word.encode())
    take_in(manager, analyser, Delivery(readings, 3600, "mg/m³", True, "import", word, source))
    review.flag_span(manager, analyser, "rejected", start + 5 * hour, start + 6 * hour, word)
    register.set_out_of_service(manager, analyser, start + 80 * hour, word)
    register.set_in_service(manager, analyser, start + 81 * hour, word)
    tick()
    jobs.run_pending()


def two_sites(manager):
    """MOVED-IN came from the other site, and MOVED-OUT went there."""
    own, other, model = make_site("OWN"), make_site("HIDDEN_SITE"), make_model()
    marks = {own: ("visible", 70.0), other: ("hidden_text", 77.77)}
    for code, first, second in (("MOVED-IN", other, own), ("MOVED-OUT", own, other)):
        analyser = make_analyser(code, site=first, installed_at=FIRST_STAY, model=model)
        work_at(manager, analyser, FIRST_STAY, *marks[first])
        register.remove(manager, analyser, SECOND_STAY - timedelta(days=1), marks[first][0])
        register.install(manager, analyser, second, SECOND_STAY)
        work_at(manager, analyser, SECOND_STAY, *marks[second])
        if second == own:
            for stay in analyser.installations.all():
                request_report(manager, KINDS["suitability"], stay, marks[stay.site][0])
    stayed = make_analyser("HIDDEN_ANALYSER", site=other, installed_at=FIRST_STAY, model=model)
    work_at(manager, stayed, FIRST_STAY, *marks[other])
    lent = gases.register_gas(manager, Gas(code="LENT", kind="cylinder", standard=CO), own, FIRST_STAY)
    gases.move_gas(manager, lent, other, SECOND_STAY, "hidden_text")
    return own


def text_of(response):
    content = b"".join(response.streaming_content) if response.streaming else response.content
    if content.startswith(b"%PDF"):
        content = subprocess.run(["pdftotext", "-", "-"], input=content, capture_output=True, check=True).stdout
    elif content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as packed:
            content = b"".join(map(packed.read, packed.namelist()))
    return f"{response.headers} {content.decode(errors='replace')}"


def addresses(route, user):
    """With the ids of the records that its name suggests, or else one of each kind."""
    events = AuditEvent.objects.exclude(site_id=None)
    rows = set(events.values_list("object_type", "object_id"))
    word = re.split("[-:]", route.name.removeprefix("api:"))[0][:5]
    named = {pk for kind, pk in rows if kind.partition(".")[2].startswith(word)}
    ids = named or set(dict(sorted(rows)).values())
    if route.name == "audit-event":
        ids = {str(pk) for pk in dict(events.order_by("pk").values_list("object_type", "pk")).values()}
    codes = [
        "OWN",
        "HIDDEN_SITE",
        "MOVED-IN",
        "MOVED-OUT",
        "HIDDEN_ANALYSER",
        *Gas.objects.values_list("code", flat=True),
    ]
    by_name = {"code": codes, "kind": ["zero_span"], "standard": [CO], "key": [user.calendar_key, "suitability"]}
    by_kind = {"int": [pk for pk in ids if pk.isdecimal()], "uuid": [UUID(pk) for pk in ids if len(pk) == 36]}
    choices = [by_kind.get(kind, by_name.get(name, ids)) for name, kind in route.parameters.items()]
    for values in product(*choices):
        try:
            yield reverse(route.name, args=values)
        except NoReverseMatch:
            continue


def answers(client, route, user):
    """The text of each address that it answers, and of the export that a page offers."""
    for url in addresses(route, user):
        for query in ("q=hidden", "q=MOVED", "q=LENT") if route.name == "search" else (PERIOD,):
            response = client.get(f"{url}?{query}")
            if response.status_code not in (403, 404):
                yield url, (text := text_of(response))
                if "export=csv" in text:
                    yield f"{url} (CSV)", text_of(client.get(f"{url}?{query}&export=csv"))


@pytest.mark.ci_sqlite
def test_nothing_of_another_site_is_found(manager, browser_of, api_of):
    own, leaks, own_found = two_sites(manager), [], set()
    users = [make_user(role, sites=[own]) for role in ("technician", "auditor")]
    clients = {user: (browser_of(user), api_of(user)) for user in users}
    for route in routes():
        if "get" not in route.methods or route.name in ("api-schema", "unknown_route"):
            continue
        readers = [user for user in users if user.role in ALLOWED.get(route.name, [user.role])[0]]
        # A technician sees all that an auditor does of one record, so only lists are read by both.
        for user in readers[:1] if route.parameters else readers:
            for url, text in answers(clients[user][route.is_api], route, user):
                if "visible" in text or "MOVED-IN" in text:
                    own_found.add(route.name)
                if hit := TELL_TALE.search(text):
                    leaks.append(f"{user}, {url}: {text[max(hit.start() - 80, 0) : hit.end() + 20]!r}")
    assert not leaks, "\n".join(leaks)
    # The walk does reach records, and the tell-tale shows to one who may see it.
    assert own_found >= {"checks", "check", "attachment", "search", "calendar-feed", "report-pdf", "api:changes"}
    assert TELL_TALE.search(text_of(browser_of(manager).get("/log/")))


def test_asking_for_another_site_does_not_show_what_went_there(manager, browser_of, api_of):
    own, other = make_site("OWN", name="Harbour"), make_site("FAR", name="Summit")
    analyser = make_analyser("MOVED", site=own, installed_at=FIRST_STAY)
    make_analyser("STAYED", site=own)
    register.remove(manager, analyser, SECOND_STAY, "Moved.")
    register.install(manager, analyser, other, SECOND_STAY)
    gas = gases.register_gas(manager, Gas(code="LENT", kind="cylinder", standard=CO), own, FIRST_STAY)
    gases.move_gas(manager, gas, other, SECOND_STAY, "Lent.")
    limited = make_user("technician", sites=[own])

    def found(user, path):
        return [row["code"] for row in api_of(user).get(f"/api/v1/{path}").json()["results"]]

    assert (found(manager, "analysers/?site=FAR"), found(manager, "gases/?site=FAR")) == (["MOVED"], ["LENT"])
    assert found(limited, "analysers/?site=FAR") == found(limited, "gases/?site=FAR") == []
    assert found(limited, "analysers/?site=OWN") == ["STAYED"]
    searches = [(manager, "Summit"), (limited, "Summit"), (limited, "mov")]
    assert ["MOVED" in browser_of(user).get(f"/search/?q={text}").text for user, text in searches] == [
        True,
        False,
        True,
    ]
