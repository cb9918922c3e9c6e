"""Long work is done with no lock held, and written in steps. Others may write in between."""

import io
from datetime import date, timedelta

import numpy as np
import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from apps.core import files, jobs
from apps.core.models import FileChunk, StoredFile
from apps.core.trail.verify import verify
from apps.measurements.imports import history, register
from apps.measurements.imports.models import Upload
from apps.measurements.models import Batch, Block, Day, Stale
from apps.measurements.services import batches, days, review
from apps.measurements.services.freshness import ensure_fresh, mark_stale
from apps.measurements.services.intake import Intake
from apps.metrology.series.readings import Readings
from tests.factories import at, make_analyser, record
from tests.measurements.helpers import send, values
from tests.measurements.imports import helpers as imports

START, DAYS = "2024-01-01T00:00+01:00", 200


class Killed(BaseException):
    """Stands for the end of a process, which no handler sees."""


@pytest.fixture
def co(site):
    return make_analyser("CO1", site=site, installed_at=at("2023-01-01"))


def long_delivery(value=1.0, without_hour=None):
    ends = int(at(START).timestamp()) + 3600 * np.arange(1, 24 * DAYS + 1)
    ends = ends if without_hour is None else np.delete(ends, without_hour)
    readings = Readings(ends, np.full(len(ends), value), np.zeros(len(ends), "u1"))
    return batches.Delivery(readings, 3600, "mg/m3", True, "import")


def after_call(monkeypatch, owner, name, number, act):
    """Run `act` once, when the method has returned for the given time."""
    real, calls = getattr(owner, name), []

    def interrupted(*args, **kwargs):
        result = real(*args, **kwargs)
        calls.append(None)
        if len(calls) == number:
            act()
        return result

    monkeypatch.setattr(owner, name, interrupted)


def watch_transactions(monkeypatch, owner, name):
    """Return a list that gains, for each call, whether a transaction was open."""
    real, inside = getattr(owner, name), []

    def watched(*args, **kwargs):
        inside.append(connection.in_atomic_block)
        return real(*args, **kwargs)

    monkeypatch.setattr(owner, name, watched)
    return inside


class TestRecomputing:
    def test_a_sync_that_arrives_meanwhile_is_not_overwritten(self, api, co, monkeypatch):
        batches.take_in(None, co, long_delivery(without_hour=0))
        mark_stale(co, [(None, None)])
        after_call(monkeypatch, days.Recomputation, "work_out", 1, lambda: send(api, START, [25]))
        ensure_fresh(co)
        assert values(api, "day", "2024-01-01") == [(25 + 23) / 24]

    @pytest.mark.parametrize("read_at_once", [False, True])
    @pytest.mark.parametrize("day", ["2024-01-10", "2024-06-10"])
    def test_a_record_that_arrives_meanwhile_is_not_missed(self, api, co, monkeypatch, day, read_at_once):
        batches.take_in(None, co, long_delivery())
        mark_stale(co, [(None, None)])

        def flag():
            review.flag_span(None, co, "rejected", at(f"{day}T00:00+01:00"), at(f"{day}T12:00+01:00"), "Leak")
            if read_at_once:
                ensure_fresh(co)

        after_call(monkeypatch, days.Recomputation, "work_out", 1, flag)
        ensure_fresh(co)
        assert not Stale.objects.exists()
        assert values(api, "day", day) == [None]

    def test_work_that_was_killed_is_finished_by_the_next_reader(self, api, co, monkeypatch):
        def kill():
            raise Killed

        after_call(monkeypatch, days.Recomputation, "work_out", 2, kill)
        with pytest.raises(Killed):
            batches.take_in(None, co, long_delivery())
        assert 0 < Day.objects.count() < DAYS
        last = date(2024, 1, 1) + timedelta(days=DAYS - 1)
        assert values(api, "day", "2024-01-01", str(last)) == [1] * DAYS

    def test_each_stretch_sees_only_the_checks_near_it(self, co, monkeypatch):
        for month in range(1, 8):
            record(co, "zero_span", f"2024-{month:02}-15")
        real, windows = days.store.values, []
        monkeypatch.setattr(days.store, "values", lambda *args: windows.append(len(args[3].windows)) or real(*args))
        batches.take_in(None, co, long_delivery())
        assert max(windows) <= 3  # A stretch has 64 days.


class TestImporting:
    def test_a_sync_that_arrives_meanwhile_stands(self, api, co):
        intake = Intake(None, co, long_delivery())
        send(api, START, [25])
        receipt = intake.store()
        assert (receipt.stored, receipt.conflicts, receipt.batch.conflicts) == (24 * DAYS - 1, 1, 1)
        assert values(api, "hour", "2024-01-01")[:2] == [25, 1]
        assert verify().problems == []

    def test_a_batch_that_is_undone_meanwhile_leaves_no_conflict(self, api, co):
        wrong = Batch.objects.get(pk=send(api, START, [25])["batch"])
        intake = Intake(None, co, long_delivery())
        batches.undo(None, wrong, "Wrong analyser")
        assert intake.store().conflicts == 0

    def test_the_same_file_twice_at_once_is_stored_once(self, co):
        first, second = Intake(None, co, long_delivery()), Intake(None, co, long_delivery())
        stored, repeated = first.store(), second.store()
        assert (repeated.is_new, repeated.batch, repeated.duplicates) == (False, stored.batch, 24 * DAYS)

    def test_nothing_is_stored_until_all_is(self, co):
        Intake(None, co, long_delivery()).close()
        assert (Batch.objects.count(), Block.objects.count()) == (0, 0)

    def test_a_job_ends_the_conflicts_of_a_long_batch(self, api, co, manager):
        wrong = Batch.objects.get(pk=send(api, START, [25])["batch"])
        long = batches.take_in(None, co, long_delivery()).batch
        batches.undo(manager, wrong, "Wrong analyser")
        jobs.run_pending()
        long.refresh_from_db()
        assert long.ruling == "moot"
        assert not co.alerts.filter(kind="data", cleared_at=None).exists()


class TestStagedFiles:
    @pytest.mark.parametrize("size", [7, 9 * 2**20])
    def test_a_file_that_is_not_kept_is_removed(self, db, size):
        with pytest.raises(ValueError, match="refused"), files.staged("a", bytes(size)):
            raise ValueError("refused")
        with files.staged("b", bytes(size)):
            pass
        assert (StoredFile.objects.count(), FileChunk.objects.count()) == (0, 0)

    def test_what_a_killed_process_left_is_removed_a_day_later(self, db):
        old = timezone.now() - timedelta(hours=25)
        files.release(files.store("abandoned", b"content"))
        files.store("kept", b"content")
        StoredFile.objects.update(stored_at=old)
        files.release(files.store("being written", b"content"))
        with files.staged("new", b"content") as file:
            files.keep(file)
        assert set(StoredFile.objects.values_list("name", flat=True)) == {"kept", "being written", "new"}


@pytest.mark.django_db(transaction=True)
class TestTransactions:
    def test_an_upload_is_stored_a_few_chunks_at_a_time(self, pages, co, monkeypatch):
        # With a ratification on file, other forms are saved in one transaction.
        batches.take_in(None, co, long_delivery())
        review.ratify(None, co, date(2024, 1, 1), date(2024, 1, 1))
        monkeypatch.setattr(files, "CHUNK_BYTES", 10)
        content = io.BytesIO(b"x" * 10 * 3 * files.CHUNKS_A_STEP)
        content.name = "file.csv"
        with CaptureQueriesContext(connection) as queries:
            pages.post("/import/readings/", {"file": content, "analyser": "CO1", "adjusted": "yes"})
        transactions = "\n".join(query["sql"] for query in queries).split("COMMIT")
        chunks = [sql.count('INSERT INTO "core_filechunk"') for sql in transactions]
        assert [count for count in chunks if count] == [files.CHUNKS_A_STEP] * 3
        assert files.read(Upload.objects.get().file) == content.getvalue()

    def test_readings_are_compared_and_aggregated_outside_any(self, co, monkeypatch):
        packing = watch_transactions(monkeypatch, Readings, "pack")
        aggregating = watch_transactions(monkeypatch, days, "to_hours")
        batches.take_in(None, co, long_delivery())
        assert (set(packing), set(aggregating)) == ({False}, {False})

    def test_a_history_is_previewed_outside_any_and_comes_out_as_previewed(self, pages, co, monkeypatch):
        record(co, "zero_span", "2024-03-03", {"zero": 0, "span": 60})
        spans = {"01": 50, "02": 50.5, "04": 50, "05": 60}
        file = "analyser,kind,date,zero,span\n" + "".join(
            f"CO1,zero_span,2024-03-{d},0,{s}\n" for d, s in spans.items()
        )
        inside = watch_transactions(monkeypatch, history, "rehearse")
        upload = imports.send(pages, "checks", file)
        previewed = upload.preview
        # The first row becomes the baseline in place of the stored check, and 60 is 20 % above it.
        assert (inside, [count for _label, count in previewed["counts"]]) == ([False], [4, 2, 1, 1, 0])
        stored = imports.act(pages, upload).preview
        assert (stored["counts"], stored["sample"]) == (previewed["counts"], previewed["sample"])

    def test_a_register_is_previewed_an_analyser_at_a_time(self, pages, monkeypatch):
        rows = "".join(f"N,UTC,A{number},CO,2024-03-01\n" for number in range(3))
        real, rows_tried = register._take_lines, []
        monkeypatch.setattr(register, "_take_lines", lambda *args: rows_tried.append(len(args[2])) or real(*args))
        upload = imports.send(pages, "register", f"site,time_zone,analyser,method,installed_at\n{rows}N,,,,\n")
        assert rows_tried == [1, 1, 1, 1]
        assert [count for _label, count in upload.preview["counts"]] == [1, 3, 3, 0]
        assert [count for _label, count in imports.act(pages, upload).preview["counts"]] == [1, 3, 3, 0]
