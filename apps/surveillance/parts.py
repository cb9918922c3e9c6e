"""Each site's part of the week in which a monitor moved, and of the calibration function that it took along."""

from datetime import date, timedelta

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Installation
from apps.analysers.parts import SiteIds, Viewpoint
from apps.calibrations.selectors import visible
from apps.metrology.surveillance import monitor
from apps.metrology.surveillance.weeks import monday_of
from apps.surveillance.models import CalibrationFunction, RangeWeek
from apps.surveillance.selectors import CURRENT
from apps.surveillance.services.range_weeks import count_week

# The week in which the clocks go back is an hour longer than the others.
_LONGEST_WEEK = timedelta(days=7, hours=1)


def functions_at(site_ids: SiteIds) -> Q:
    """Match the functions that were made at these sites, and those that were in force when a monitor came there."""
    arrivals = Installation.objects.filter(
        analyser=OuterRef("analyser"), site__in=site_ids, installed_at__gt=OuterRef("performed_at")
    )
    later_ones = CalibrationFunction.objects.filter(
        analyser=OuterRef("analyser"),
        state=CURRENT,
        performed_at__gt=OuterRef(OuterRef("performed_at")),
        performed_at__lte=OuterRef("installed_at"),
    )
    return Q(site__in=site_ids) | Q(Exists(arrivals.exclude(Exists(later_ones))), state=CURRENT)


def functions_for(user: User) -> QuerySet[CalibrationFunction]:
    functions = CalibrationFunction.objects.select_related("analyser", "site", "recorded_by").reverse()
    if (site_ids := user.site_limit()) is None:
        return functions
    return functions.filter(functions_at(site_ids) | Q(pk__in=visible(user, functions).values("pk")))


def function_as_seen(viewpoint: Viewpoint, function: CalibrationFunction) -> CalibrationFunction:
    """Of a function that a monitor brought along, keep the figures that scale this site's readings."""
    if function.site_id is None or viewpoint.sees(function.site_id):
        return function
    withheld = {"site": None, "reason": "", "extended_by": None, "supersedes": None}
    return viewpoint.copy_at(function, None, reference=_("Brought from another site"), **withheld)


def _own_count(week: RangeWeek, site_ids: SiteIds) -> RangeWeek | None:
    return count_week(week.analyser, week.analyser.installations.filter(site__in=site_ids), week.monday)


def weeks_at(site_ids: SiteIds) -> Q:
    """Match the weeks with readings at these sites. The week of a move is stored under the last of its sites."""
    ended = Installation.objects.filter(site__in=site_ids, analyser__standard__in=monitor.STANDARDS)
    last_weeks: set[tuple[int, date]] = {
        (stay.analyser_id, monday_of(stay.removed_at.astimezone(stay.site.zone).date()))
        for stay in ended.select_related("site")
        if stay.removed_at
    }
    others = RangeWeek.objects.exclude(site__in=site_ids).select_related("analyser")
    shared = (week for analyser_id, monday in last_weeks for week in others.filter(analyser=analyser_id, monday=monday))
    return Q(site__in=site_ids) | Q(pk__in=[week.pk for week in shared if _own_count(week, site_ids)])


def weeks_for(user: User) -> QuerySet[RangeWeek]:
    weeks = RangeWeek.objects.select_related("analyser", "site").reverse()
    return weeks if (site_ids := user.site_limit()) is None else weeks.filter(weeks_at(site_ids))


def week_as_seen(viewpoint: Viewpoint, week: RangeWeek) -> RangeWeek:
    """Count the week of a move again, from the readings of the reader's sites alone."""
    if (
        viewpoint.site_ids is None
        or viewpoint.part(week.analyser_id, week.ends_at - _LONGEST_WEEK, week.ends_at).is_whole
    ):
        return week
    return _own_count(week, viewpoint.site_ids) or week
