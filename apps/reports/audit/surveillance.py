"""A stack monitor's annual surveillance tests and weekly range checks, which open no fault."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from apps.analysers.models import Analyser, Installation
from apps.analysers.parts import Viewpoint
from apps.calibrations.models import Verdict
from apps.core.display import WARN, Badge
from apps.core.links import link
from apps.core.tables import Column, own_page
from apps.metrology.methods import CheckSpec
from apps.metrology.surveillance.failures import CLOSED, OPEN
from apps.metrology.surveillance.parallel import FAIL
from apps.metrology.surveillance.weeks import TEST_INTERVAL
from apps.reports.audit.facts import Made
from apps.reports.audit.period import Period
from apps.surveillance import position, selectors
from apps.surveillance.models import CalibrationFunction, SurveillanceTest
from apps.surveillance.parts import week_as_seen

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
    """Failed parallel measurements, or a week that called for a new calibration, as the audited site may see them."""

    analyser: Analyser
    day: date
    what: str
    url: str | None
    state: str
    done: str
    is_late: bool

    @property
    def is_open(self) -> bool:
        return self.state != CLOSED

    @property
    def badge(self) -> Badge:
        return Badge(WARN, _("Made good late")) if self.is_late and not self.is_open else position.BADGES[self.state]


def _done(evidence: Evidence | None, site_id: int) -> str:
    """Name the record that made it good. Of another site's, say only that it exists."""
    if evidence is None:
        return ""
    return str(evidence if evidence.site_id == site_id else _("Made good elsewhere"))


def _of_test(failure: position.Failure, site_id: int) -> Failure:
    test, evidence = failure.test, failure.made_good_by
    is_own = test.site_id == site_id
    remedy = [failure.remedy.cause, failure.remedy.action] if failure.remedy and is_own else []
    return Failure(
        test.analyser,
        test.day,
        gettext("Surveillance test"),
        own_page(test) if is_own else None,
        failure.state,
        " · ".join(filter(None, [*remedy, _done(evidence, site_id)])),
        evidence is not None and evidence.day > failure.due_on,
    )


def _of_week(demand: position.Demand, site_id: int) -> Failure:
    week, evidence = demand.week, demand.made_good_by
    is_own = week.site_id == site_id
    if is_own:
        week = week_as_seen(Viewpoint([site_id]), week)
    text = gettext("Weekly range check: %(outside)d of %(total)d values outside")
    return Failure(
        week.analyser,
        week.sunday,
        text % {"outside": week.outside, "total": week.total} if is_own else gettext("Weekly range check"),
        link("monitor-weeks", week.analyser.code) if is_own else None,
        CLOSED if evidence else OPEN,
        _done(evidence, site_id),
        evidence is not None and evidence.day > demand.due_on,
    )


def failures(period: Period) -> list[Failure]:
    """Return the failures of the period, and earlier ones that nothing had made good when it or the stay began."""
    found: dict[object, Failure] = {}
    for stay in (stay for stay in period.stays if stay.analyser.method.stack):
        start, end = max(period.start, stay.installed_at), min(period.end, stay.removed_at or period.end)
        standing = position.position(stay.analyser)
        for failure in standing.failures:
            if _touches(failure.test.performed_at, failure.made_good_by, start, end):
                found[failure.test] = _of_test(failure, period.site.pk)
        for demand in standing.demands:
            if _touches(demand.week.ends_at - timedelta.resolution, demand.made_good_by, start, end):
                found[demand.week] = _of_week(demand, period.site.pk)
    return sorted(found.values(), key=lambda failure: failure.day)


def _touches(failed_at: datetime, evidence: Evidence | None, start: datetime, end: datetime) -> bool:
    return failed_at < end and (evidence is None or evidence.performed_at >= start)


FAILURES = [
    Column(_("Failed"), lambda failure: str(failure.day), lambda failure: failure.url, "nowrap"),
    Column(_("Analyser"), lambda failure: failure.analyser.code, css="nowrap"),
    Column(_("State"), lambda failure: failure.badge),
    Column(_("What was done"), lambda failure: failure.done),
    Column(_("What failed"), lambda failure: failure.what),
]
