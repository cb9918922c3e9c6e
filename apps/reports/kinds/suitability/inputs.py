"""A change to these inputs outdates a suitability report."""

from collections.abc import Iterator

from django.db.models import Q

from apps.analysers.models import Installation
from apps.calibrations import requirements
from apps.calibrations.models import Check, LogEntry
from apps.core.times import EARLIEST
from apps.metrology.methods.spec import MANIFOLD
from apps.reports.inputs import decisions, records, register
from apps.reports.inputs.history import Change
from apps.reports.kinds.suitability.checks import SAMPLING_TESTS
from apps.reports.models import Report


def changes(report: Report, installation: Installation) -> Iterator[Change]:
    analyser, site = installation.analyser, installation.site
    since = requirements.checks_count_from(installation, analyser.installations.all())
    until = min(report.as_of, installation.removed_at or report.as_of)
    own = records.checks_in_force(report, analyser, since, until)
    of_sampling_point = Q(installation__point=installation.point, kind__in=SAMPLING_TESTS, performed_at__lt=until)
    of_manifold = Q(installation__manifold=installation.manifold_id or 0, bears_on=MANIFOLD, performed_at__lt=until)
    yield from records.check_changes(report, Check.objects.filter(own | of_sampling_point | of_manifold))
    yield from records.shared_fault_changes(report, analyser, until)
    yield from decisions.closure_changes(report)
    concerned = Q(analyser=analyser, performed_at__gte=since) | Q(analyser=None, site=site)
    deviations = LogEntry.objects.filter(concerned, kind=LogEntry.Kind.DEVIATION, performed_at__lt=until)
    yield from records.entry_changes(report, deviations)
    yield from records.reason_changes(report, analyser, since, until, is_deviation=True)
    yield from records.budget_changes(report, installation, until)
    yield from records.chart_changes(report, analyser, until)
    yield from register.installation_changes(report, Q(pk=installation.pk), EARLIEST, report.as_of)
    yield from register.analyser_changes(report, [analyser], register.ANALYSER_FACTS, register.MODEL_FACTS)
    yield from register.site_changes(report, site.pk, (*register.SITE_LOCATION, *register.SITE_SAMPLING))
    yield from register.objective_changes(report, site, analyser.method.pollutant, until.astimezone(site.zone).year)
