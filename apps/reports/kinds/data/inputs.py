"""A change to these inputs outdates a data report."""

from collections.abc import Iterator
from datetime import date, datetime

from django.db.models import Q
from django.utils.translation import gettext as _

from apps.analysers.models import Installation
from apps.calibrations.models import Check
from apps.certificates.approvals.models import Campaign
from apps.measurements.aggregates import Series
from apps.measurements.clock import midnight
from apps.measurements.models import Feed
from apps.reports.inputs import decisions, hours, records, register
from apps.reports.inputs.history import Change, Input
from apps.reports.models import Report
from apps.sites.models import Site


def _covered(report: Report, site: Site) -> tuple[Series, datetime, datetime]:
    """Return the series and the ends of the year, or of the part of it that had passed at the issue."""
    series, year = Series.of_site(site, report.parameters["standard"]), report.parameters["year"]
    start, end = midnight(date(year, 1, 1), series.zone), midnight(date(year + 1, 1, 1), series.zone)
    return series, start, min(end, report.as_of)


def fingerprint(report: Report, site: Site) -> hours.Fingerprint:
    return hours.take_fingerprint(*_covered(report, site), now=report.as_of)


def changes(report: Report, site: Site) -> Iterator[Change]:
    series, start, until = _covered(report, site)
    changed_hours = list(hours.hour_changes(report, series, start, until))
    yield from changed_hours
    stays = series.stays_in(start, until)
    for stay in stays:
        span = max(start, stay.installed_at), min(until, stay.removed_at or until)
        ratifications = decisions.ratifications_of(stay.analyser, *span, series.zone)
        yield from decisions.flag_changes(report, stay.analyser, *span, series.zone)
        yield from decisions.ruling_changes(report, stay.analyser, *span, series.zone)
        yield from decisions.ratification_changes(report, ratifications, bool(changed_hours))
        yield from _evidence_changes(report, stay, *span)
    installations = Q(site=site, analyser__standard=report.parameters["standard"])
    yield from register.installation_changes(report, installations, start, until)
    analysers = [stay.analyser for stay in stays]
    yield from register.analyser_changes(report, analysers, register.ANALYSER_NAME, register.MODEL_APPROVAL)
    yield from register.site_changes(report, site.pk, register.SITE_LOCATION)
    yield from register.objective_changes(report, site, series.method.pollutant, start.year)


def _evidence_changes(report: Report, stay: Installation, start: datetime, until: datetime) -> Iterator[Change]:
    """Compare what vouches for one analyser's part of the year."""
    analyser = stay.analyser
    checks = Check.objects.filter(records.checks_in_force(report, analyser, start, until))
    yield from records.check_changes(report, checks)
    yield from register.outage_changes(report, analyser, start, until)
    if not analyser.method.own:
        yield from records.budget_changes(report, stay, until)
    yield from Input(
        _("Drift correction"),
        Feed.objects.filter(analyser=analyser),
        counts=lambda feed: feed.drift_correction,
        name=lambda feed: feed.analyser.code,
        added=_("Drift correction was switched on for %(names)s."),
        removed=_("Drift correction was switched off for %(names)s."),
    ).changes(report)
    yield from Input(
        _("Type approval"),
        Campaign.objects.filter(model=analyser.model_id or 0),
        counts=lambda campaign: campaign.state == Campaign.State.SUSPENDED,
        added=_("The type approval %(names)s was suspended."),
        removed=_("The type approval %(names)s is no longer suspended."),
    ).changes(report)
