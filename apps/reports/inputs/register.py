"""The register as an input of reports: sites, analysers, models, installations and objectives."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from django.db.models import Q
from django.utils.translation import gettext as _

from apps.analysers.models import Analyser, AnalyserModel, Installation, Outage
from apps.reports.inputs.history import Change, Input
from apps.reports.models import Report
from apps.sites.models import Site
from apps.sites.objectives.models import LimitValue, Objective, ObjectiveSet
from apps.sites.objectives.selectors import set_for

# The fields that reports print. An analyser's notes are in none of these: they are no evidence.
SITE_NAME = ("code", "name", "time_zone")
SITE_LOCATION = (*SITE_NAME, "type", "area", "measurement", "address", "latitude", "longitude", "altitude_m")
SITE_SAMPLING = (
    *("sampling", "inlet_height_m", "line_material", "line_length_m"),
    *("residence_time_s", "filter_material", "sampling_notes"),
)
ANALYSER_NAME = ("code", "model", "serial_number")
ANALYSER_FACTS = (*ANALYSER_NAME, "range_max", "without_filter")
MODEL_NAME = ("manufacturer", "name")
MODEL_APPROVAL = (*MODEL_NAME, "principle", "certificate_number", "certificate_issuer")
MODEL_FACTS = (*MODEL_APPROVAL, "certificate_date", "certification_range")
NOT_WITHDRAWN = {"withdrawn_at": None}


def site_changes(report: Report, site_id: int | None, fields: Sequence[str]) -> Iterator[Change]:
    return Input(_("Site"), Site.objects.filter(pk=site_id or 0), fields=fields).changes(report)


def analyser_changes(
    report: Report, analysers: Sequence[Analyser], fields: Sequence[str], model_fields: Sequence[str]
) -> Iterator[Change]:
    """Compare these analysers and their models. One that is new shows as an installation, or as a changed model."""
    records = Analyser.objects.filter(pk__in=[analyser.pk for analyser in analysers])
    yield from Input(_("Analyser"), records, fields=fields).changes(report)
    models = AnalyserModel.objects.filter(pk__in=records.values("model"))
    yield from Input(_("Model"), models, fields=model_fields).changes(report)


def installation_changes(report: Report, which: Q, start: datetime, until: datetime) -> Iterator[Change]:
    """Compare the installations that reach into the period. A removal after the period changes nothing in it."""
    return Input(
        _("Installation"),
        Installation.with_withdrawn.filter(which).select_related("analyser", "site"),
        counts=lambda stay: not stay.withdrawn_at and stay.installed_at < until and stay.span.end > start,
        assumed=NOT_WITHDRAWN,
        fields=("site", "manifold"),
        instants=("installed_at", "removed_at"),
        until=until,
    ).changes(report)


def outage_changes(
    report: Report, analyser: Analyser, start: datetime, until: datetime, fields: Sequence[str] = ()
) -> Iterator[Change]:
    return Input(
        _("Outage"),
        Outage.with_withdrawn.filter(analyser__instrument=analyser.instrument_id).select_related("analyser"),
        counts=lambda outage: not outage.withdrawn_at and outage.started_at < until and outage.span.end > start,
        fields=fields,
        assumed=NOT_WITHDRAWN,
        instants=("started_at", "ended_at"),
        until=until,
    ).changes(report)


def objective_changes(report: Report, site: Site, pollutant: str, year: int) -> Iterator[Change]:
    """Compare the objectives and limit values that apply to the pollutant at this site in this year."""
    chosen = set_for(site, year)
    choices = site.objective_choices.filter(from_year__lte=year)
    last_year = max((choice.from_year for choice in choices), default=0)
    yield from Input(
        _("Choice of objectives"),
        choices.none(),
        counts=lambda choice: last_year < choice.from_year <= year,
        deleted=Q(before__site=site.pk),
    ).changes(report)
    # Only the last choice applies, and the network's default only where there is none.
    if choice := choices.last():
        applies = choices.filter(pk=choice.pk)
        yield from Input(_("Choice of objectives"), applies, fields=("objective_set",)).changes(report)
    else:
        default = ObjectiveSet.objects.filter(pk=chosen.pk)
        yield from Input(_("Default objectives"), default, fields=("is_default",)).changes(report)
    objectives = Objective.objects.filter(objective_set=chosen, pollutant=pollutant)
    deleted = Q(before__objective_set=chosen.pk, before__pollutant=pollutant)
    yield from Input(_("Objectives"), objectives, fields=None, deleted=deleted).changes(report)
    for objective in objectives:
        yield from Input(
            _("Limit value"),
            LimitValue.objects.filter(objective=objective),
            counts=lambda limit: (limit.from_year or 0) <= year,
            fields=None,
            deleted=Q(before__objective=objective.pk),
        ).changes(report)
