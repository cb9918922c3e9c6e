"""What the records lack for a site budget to be called met."""

from datetime import date, timedelta

from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from apps.faults.models import Fault
from apps.metrology.intervals import Interval
from apps.metrology.uncertainty import evidence
from apps.uncertainty.gathered import Gathered
from apps.uncertainty.models import days_in_place, year_ends
from apps.uncertainty.records import Recorded, Records

OPEN_FAULT, DATA_IN_DOUBT = FAULT_GAPS = ("open_fault", "data_in_doubt")
# By code: the kind of check that closes the gap, and what to say.
_TEXTS = {
    evidence.NO_CALIBRATION: (
        "calibration",
        gettext_lazy("No calibration that counts is on record in the period, so the drift and the gas are unknown."),
    ),
    evidence.CALIBRATED_LATE: (
        "calibration",
        gettext_lazy("The first calibration is that of %(day)s, so nothing vouches for the time before it."),
    ),
    evidence.NO_DRIFT: (
        "calibration",
        gettext_lazy("The calibration of %(day)s is the only one and the next is overdue, so the drift is unknown."),
    ),
    evidence.CALIBRATION_MISSED: (
        "calibration",
        gettext_lazy("The last calibration, of %(day)s, is over two intervals old, so the drift since is unknown."),
    ),
    evidence.NO_LACK_OF_FIT: ("lack_of_fit", gettext_lazy("No lack-of-fit test that counts is on record.")),
    evidence.LACK_OF_FIT_TOO_OLD: (
        "lack_of_fit",
        gettext_lazy("The last lack-of-fit test, of %(day)s, is more than three years old."),
    ),
}


def add(
    found: Gathered,
    records: Records,
    calibrations: list[Recorded],
    tests: list[Recorded],
    interval: Interval | None,
    year: int | None,
) -> None:
    """Name each gap, given the calibrations and lack-of-fit tests that count up to the end of the period."""
    stay = records.installation
    installed_on, removed_on = days_in_place(stay)
    last_day = min(removed_on or stay.site.today, date(year, 12, 31) if year else date.max)
    calibrated, tested = (
        [check.performed_at.astimezone(stay.site.zone).date() for check in checks] for checks in (calibrations, tests)
    )
    year_start = date(year, 1, 1) if year else None
    gaps = evidence.Evidence(
        installed_on, calibrated, interval, max(tested, default=None), year_start, removed_on
    ).gaps()
    for gap in (gap for gap in gaps if gap.after < last_day):
        kind, sentence = _TEXTS[gap.code]
        found.gap(gap.code, sentence % {"day": gap.record_day}, reverse("check-add", args=[stay.analyser.code, kind]))
    coming = [gap.after for gap in gaps if gap.after >= last_day]
    if coming and not (year or removed_on):
        found.recheck_on = min(coming) + timedelta(days=1)
    for fault in unsettled_faults(records, year):
        day = fault.opened_at.astimezone(fault.zone).date()
        parts = {"fault": fault, "what": fault.label, "day": day}
        if fault.is_open:
            code, text = OPEN_FAULT, _("Fault %(fault)s is open: %(what)s, %(day)s.")
        else:
            code, text = DATA_IN_DOUBT, _("Data under fault %(fault)s await a manager's ruling: %(what)s, %(day)s.")
        found.gap(code, text % parts, fault.get_absolute_url())


def unsettled_faults(records: Records, year: int | None) -> list[Fault]:
    """Return the installation's open faults. For a year: those on its data, and also any that await a ruling."""
    if year:
        start, end = year_ends(records.installation, year)
        stretches = [stretch for stretch in records.stretches if stretch.start < end and (stretch.end or end) > start]
    else:
        stretches = [stretch for stretch in records.stretches if stretch.fault.is_open]
    return list(dict.fromkeys(stretch.fault for stretch in stretches))
