"""A stack monitor's annual surveillance tests, which are no checks and open no non-conformity."""

from dataclasses import dataclass
from datetime import datetime

from django.utils.translation import gettext_lazy as _

from apps.analysers.models import Installation
from apps.calibrations.models import Verdict
from apps.core.display import BAD, GOOD, Badge
from apps.core.tables import Column, own_page
from apps.metrology.methods import CheckSpec
from apps.metrology.surveillance.parallel import FAIL, PASS
from apps.metrology.surveillance.weeks import TEST_INTERVAL
from apps.reports.audit.facts import Made
from apps.reports.audit.period import Period
from apps.surveillance import selectors
from apps.surveillance.models import CalibrationFunction, SurveillanceTest

Evidence = SurveillanceTest | CalibrationFunction
# For the timeline, which plays it back as it does a check.
SPEC = CheckSpec("surveillance_test", "Annual surveillance test", "7", "", (), "", interval=TEST_INTERVAL)


def _tests(stay: Installation) -> list[SurveillanceTest]:
    return list(stay.analyser.surveillance_tests.filter(state=selectors.CURRENT).select_related("analyser", "site"))


def _calibrations(stay: Installation) -> list[CalibrationFunction]:
    return list(selectors.current_functions(stay.analyser).filter(extended_by=None))


def made(stay: Installation, until: datetime) -> list[Made]:
    """Complete tests and full calibrations, each of which starts the year anew."""
    complete = [one for one in selectors.wholes(_tests(stay)) if one.is_complete]
    failed = {one.test.pk for one in complete if one.verdict == FAIL}
    records: list[Evidence] = [*(one.test for one in complete), *_calibrations(stay)]
    rows = []
    for one in sorted(records, key=lambda one: one.performed_at):
        if (at := one.performed_at) < (stay.removed_at or until):
            verdict = Verdict.ACTION if one.pk in failed else Verdict.PASS
            rows.append(Made(one.pk, SPEC.kind, one.analyser_id, stay.pk if stay.covers(at) else None, at, verdict, {}))
    return rows


@dataclass(frozen=True)
class Failure:
    test: SurveillanceTest
    remedy: Evidence | None
    site_id: int  # the audited one; of other sites' records it says only that they exist

    @property
    def badge(self) -> Badge:
        return Badge(GOOD, _("Made good")) if self.remedy else Badge(BAD, _("Open"))

    @property
    def url(self) -> str | None:
        return own_page(self.test) if self.test.site_id == self.site_id else None

    @property
    def done(self) -> str:
        if self.remedy is None:
            return ""
        return str(self.remedy if self.remedy.site_id == self.site_id else _("Made good elsewhere"))


def failures(period: Period) -> list[Failure]:
    """Failed parallel measurements, also earlier ones that nothing had made good when the period or the stay began."""
    found = {}
    for stay in (stay for stay in period.stays if stay.analyser.method.stack):
        tests = _tests(stay)
        good: list[Evidence] = [one for one in tests if one.verdict == PASS]
        good = sorted([*good, *_calibrations(stay)], key=lambda one: one.performed_at)
        start, end = max(period.start, stay.installed_at), min(period.end, stay.removed_at or period.end)
        for test in tests:
            if test.verdict == FAIL and test.performed_at < end:
                remedy = next((one for one in good if one.performed_at > test.performed_at), None)
                if remedy is None or remedy.performed_at >= start:
                    found[test] = Failure(test, remedy, period.site.pk)
    return list(found.values())


FAILURES = [
    Column(_("Failed"), lambda one: str(one.test.day), lambda one: one.url, "nowrap"),
    Column(_("Analyser"), lambda one: one.test.analyser.code, css="nowrap"),
    Column(_("State"), lambda one: one.badge),
    Column(_("What was done"), lambda one: one.done),
]
