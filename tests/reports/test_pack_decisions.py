"""The audit pack of a past year holds the decisions on its data, though all of them were made after it."""

import csv
import io
from datetime import date
from zipfile import ZipFile

from apps.analysers import services as analysers
from apps.core import files, jobs
from apps.measurements.models import Batch, SuspectPeriod
from apps.measurements.ratifications import services as ratifications
from apps.measurements.services import batches, review, suspects
from apps.reports.audit.packs import request_pack
from apps.sites.services import save_site
from tests.factories import CO, at, make_site, zero_span
from tests.measurements.helpers import send
from tests.reports.helpers import edit, issued
from tests.support.gases import calibrate


def build(manager, site, year=2024):
    pack = request_pack(manager, site, year)
    jobs.run_pending()
    pack.refresh_from_db()
    assert pack.state == "ready", pack.job.error
    return ZipFile(io.BytesIO(files.read(pack.file)))


def table(archive, name, *columns):
    rows = csv.DictReader(io.StringIO(archive.read(f"tables/{name}.csv").decode("utf-8-sig")))
    return [tuple(row[column] for column in columns) for row in rows]


def test_it_holds_who_decided_what_and_why(co, site, api, manager, quick):
    send(api, "2024-03-01T00:00+01:00", [1] * 48)
    send(api, "2025-03-01T00:00+01:00", [1] * 48)
    ratification = review.ratify(manager, co, date(2024, 3, 1), date(2024, 3, 2), "Looked at.")
    review.ratify(manager, co, date(2025, 3, 1), date(2025, 3, 2), "Next year.")
    flag = review.flag_span(manager, co, "rejected", at("2024-03-01"), at("2024-03-02"), "=1+1")
    review.lift_flag(manager, flag, "No leak after all.")
    review.flag_span(manager, co, "suspect", at("2025-03-01"), at("2025-03-02"), "Next year.")
    batches.undo(manager, Batch.objects.order_by("pk").first(), "Wrong file.")
    zero_span(co, "2024-06-01")
    zero_span(co, "2024-06-10", span=70)
    calibrate(co, "2024-06-11")
    suspects.decide(manager, SuspectPeriod.objects.get(), suspects.Ruling("reject", "Drifted."))
    assert table(build(manager, site), "ratifications", "State") == [("Lapsed",)]
    ratifications.withdraw(manager, ratification, "Too early.")
    archive = build(manager, site)
    assert table(archive, "flags", "From", "Set by", "Why", "Lifted by", "Why lifted") == [
        ("2024-03-01T13:00:00+01:00", "manager", "'=1+1", "manager", "No leak after all.")
    ]
    assert table(archive, "rulings", "Decision", "Decided by", "Why") == [("reject", "manager", "Drifted.")]
    assert table(archive, "ratifications", "Ratified by", "Note", "Withdrawn by", "Why withdrawn") == [
        ("manager", "Looked at.", "manager", "Too early.")
    ]
    assert table(archive, "ratifications", "Lapsed") != [("",)]
    assert table(archive, "batches", "State", "Undone by", "Why undone") == [("Undone", "manager", "Wrong file.")]
    events = table(archive, "audit-trail", "Action", "Why", "Digest")
    assert {"=1+1", "No leak after all.", "Drifted.", "Looked at.", "Wrong file."} <= {
        why.lstrip("'") for _action, why, _digest in events
    }
    assert len(set(events)) == len(events) and b"Next year." not in archive.read("tables/audit-trail.csv")
    index = archive.read("index.html").decode()
    assert all(f"tables/{name}.csv" in index for name in ("flags", "rulings", "ratifications", "batches"))


def test_a_flag_across_a_move_is_in_the_packs_of_both_sites(co, site, manager, quick):
    other = make_site("S2")
    analysers.remove(None, co, at("2024-06-01"), "Moved.")
    analysers.install(None, co, other, at("2024-06-02"))
    review.flag_span(manager, co, "suspect", at("2024-05-01"), at("2024-07-01"), "Both.")
    review.flag_span(manager, co, "suspect", at("2024-02-01"), at("2024-03-01"), "Only the first.")
    assert table(build(manager, site), "flags", "Why") == [("Only the first.",), ("Both.",)]
    archive = build(manager, other)
    assert table(archive, "flags", "Why") == [("Both.",)] and ("Both.",) in table(archive, "audit-trail", "Why")


def test_its_index_says_which_reports_are_outdated(co, site, manager, quick):
    issued("data", site, standard=CO, year=2024)
    assert "outdated" not in build(manager, site).read("index.html").decode().lower()
    edit(save_site, site, name="<b>Park</b>")
    index = build(manager, site).read("index.html").decode()
    assert "This report is outdated" in index and "Site changed (name): S1 &lt;b&gt;Park" in index
