"""Storing checks as an earlier release did, and putting older records under today's rules."""

from contextlib import contextmanager
from unittest import mock

from django.db.migrations.recorder import MigrationRecorder
from django.utils import timezone


@contextmanager
def as_release_0_1():
    """Inside, checks are judged by the first formula version, and a typed cylinder is not looked up."""
    with (
        mock.patch("apps.calibrations.services.evaluation.FORMULA_VERSION", 1),
        mock.patch("apps.calibrations.services.checks.with_registered_cylinders", list),
    ):
        yield


def date_the_upgrade_now():
    """Make all that is stored so far older than the upgrade from release 0.1."""
    MigrationRecorder.Migration.objects.update(applied=timezone.now())


def tick_older(pages):
    """Apply today's rules to all that the manager's page lists, and return how many records that was."""
    form = pages.get("/faults/older-records/").context["form"]
    ticked = {name: [key for key, _label in form.fields[name].choices] for name in form.older}
    answer = pages.post("/faults/older-records/", {**ticked, "reason": "Today's rules are right."})
    assert answer.status_code == 302, answer.context["form"].errors
    return sum(map(len, ticked.values()))
