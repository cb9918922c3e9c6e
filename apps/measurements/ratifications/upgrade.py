"""Giving fingerprints to the ratifications that release 0.1 stored without any."""

from django.db import transaction

from apps.analysers.services import lock_one
from apps.core import audit
from apps.measurements.models import Ratification
from apps.measurements.ratifications.fingerprints import fingerprints_of, site_days
from apps.measurements.ratifications.runs import days_from

REASON = "An upgrade noted what each day of this ratification rests on."


@transaction.atomic
def add_fingerprints() -> None:
    """Take the fingerprints from the hours as they are stored, so that a change which is waiting still lapses days.

    Such a ratification goes on covering all its days, also those on which the analyser was not installed.
    """
    for ratification in Ratification.objects.filter(fingerprints__isnull=True).order_by("analyser", "pk"):
        analyser, first, last = lock_one(ratification.analyser_id), ratification.first_day, ratification.last_day
        days = days_from(first, last)
        # The hours that a lapsed ratification rested on are gone, so all its days stay lapsed.
        stored = {} if ratification.lapsed_at else site_days(analyser, first, last)
        audit.change(
            None,
            "ratification.fingerprinted",
            ratification,
            REASON,
            fingerprints={str(day): fingerprints_of(stored.get(day, ())) for day in days},
            lapsed_runs=Ratification.as_runs(days if ratification.lapsed_at else ()),
            withdrawn_at=None,
            withdrawn_by=None,
            withdrawal_reason="",
        )
