"""Today's code against what release 0.1 stored and answered for random histories. See `0.1/README.md`."""

import gzip
import json
from pathlib import Path

import pytest

from apps.analysers.models import Analyser
from apps.core import jobs
from tests.upgrade import histories

RELEASE = Path(__file__).parent / "0.1"
OBSERVE = """
from django.db import transaction
from apps.core import jobs
from apps.measurements.services.freshness import mark_stale
from tests.upgrade.histories import write_observations
manager = User.objects.get(username="manager")
write_observations(manager, "{folder}/upgraded.json")
with jobs.held(), transaction.atomic():
    for analyser in Analyser.objects.all():
        mark_stale(analyser, [(None, None)])
write_observations(manager, "{folder}/recomputed.json")
"""


def answers_of_the_release(name):
    return json.loads(gzip.decompress((RELEASE / f"{name}.json.gz").read_bytes()))


def as_it_was(now, before):
    """Leave out the fields that have been added since, and the figures of a decision that was taken back."""
    if isinstance(before, list):
        return [as_it_was(*pair) for pair in zip(now, before, strict=True)]
    if not isinstance(before, dict):
        return now
    left_over = ("zero_offset", "span_error_percent", "gradual") if before.get("decision") == "" else ()
    return {name: value if name in left_over else as_it_was(now[name], value) for name, value in before.items()}


def test_an_upgrade_changes_no_value_code_due_date_decision_or_ratification(install, tmp_path):
    before, installation = answers_of_the_release("untidy"), install()
    periods = [period for answers in before.values() for period in answers["suspect-periods"]]
    assert {period["decision"] for period in periods if not period["void"]} == {"", "keep", "correct", "reject"}

    installation.output("restore", RELEASE / "untidy-backup.gz")
    installation.output("verify")
    installation.output("shell", "-c", OBSERVE.format(folder=tmp_path))
    for name in ("upgraded", "recomputed"):
        now = json.loads((tmp_path / f"{name}.json").read_text())
        for code, answers in before.items():
            for route in ("hours", "due", "nonconformities", "suspect-periods", "ratifications"):
                assert as_it_was(now[code][route], answers[route]) == answers[route], (name, code, route)
    installation.output("verify")

    open_before, open_now = (
        {alert["id"] for answers in side.values() for alert in answers["alerts"] if not alert["cleared_at"]}
        for side in (before, now)
    )
    assert open_now < open_before


@pytest.mark.ci_sqlite
@pytest.mark.parametrize("seed", range(12))
def test_the_same_records_and_decisions_give_the_same_dues_and_values(api, manager, seed):
    before = answers_of_the_release("comparable")
    with jobs.held():
        histories.Comparable(seed, api, manager, f"-{seed}").run()
    for analyser in Analyser.objects.all():
        now, then = histories.observe(api, analyser), before[analyser.code]
        assert now["hours"] == then["hours"]
        # Release 0.1 did not ask for a new baseline after a calibration.
        dues = {due["kind"]: (due["due_on"], due["reason"]) for due in now["due"] if due["reason"] != "baseline"}
        assert dues == {due["kind"]: (due["due_on"], due["reason"]) for due in then["due"] if due["kind"] in dues}
        assert {due["kind"] for due in now["due"]} == {due["kind"] for due in then["due"]}
