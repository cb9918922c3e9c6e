"""A change to these inputs outdates an analyser file."""

from collections.abc import Iterator

from django.db.models import Q
from django.utils.translation import gettext as _

from apps.analysers.models import Analyser
from apps.reports.inputs import decisions, records, register
from apps.reports.inputs.history import Change, Input
from apps.reports.kinds.analyser_file.scope import Scope
from apps.reports.models import Report


def changes(report: Report, analyser: Analyser) -> Iterator[Change]:
    scope = Scope.of(report, analyser)
    stays = scope.stays()
    # A corrected move can place a check at another site, so the site is asked of each version and not in the query.
    checks = analyser.checks.filter(performed_at__gte=scope.start, performed_at__lt=scope.end)
    yield from records.check_changes(
        report, checks, lambda check: not scope.site or check.site_id in (None, scope.site.pk)
    )
    yield from records.entry_changes(report, scope.entries(stays))
    yield from records.shared_fault_changes(report, analyser, scope.end)
    yield from decisions.closure_changes(report)
    yield from records.chart_changes(report, analyser, scope.end)
    yield from records.reason_changes(report, analyser, scope.start, scope.end)
    if analyser.method.stack:
        functions, tests = scope.own(analyser.functions.all()), scope.own(analyser.surveillance_tests.all())
        yield from Input(_("Calibration function"), functions, lambda function: function.is_current).changes(report)
        yield from Input(_("Surveillance test"), tests, lambda test: test.is_current).changes(report)
        remedies = scope.own(analyser.surveillance_remedies.all())
        yield from Input(_("Cause and remedy"), remedies, lambda remedy: remedy.is_current).changes(report)
    installations = Q(analyser=analyser, site=scope.site) if scope.site else Q(analyser=analyser)
    yield from register.installation_changes(report, installations, scope.start, scope.end)
    # The file of one site leaves out the outages at others.
    spans = [(max(scope.start, stay.installed_at), min(scope.end, stay.removed_at or scope.end)) for stay in stays]
    for start, until in spans if scope.site else [(scope.start, scope.end)]:
        yield from register.outage_changes(report, analyser, start, until, ("reason",))
    yield from register.analyser_changes(report, [analyser], register.ANALYSER_FACTS, register.MODEL_FACTS)
    for stay in stays:
        yield from register.site_changes(report, stay.site_id, register.SITE_NAME)
