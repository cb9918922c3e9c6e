"""Collects a budget's inputs, each with its source. It stores nothing."""

from copy import deepcopy
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import Any

from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.analysers.models import AnalyserModel, Installation
from apps.certificates.approvals.models import Decision
from apps.certificates.approvals.selectors import last_approval
from apps.certificates.gases.models import GasCertificate
from apps.core.times import EARLIEST, start_of
from apps.measurements.aggregates import Series
from apps.measurements.clock import standard_time
from apps.metrology.checks.calibration import zero_and_gain_as_left
from apps.metrology.intervals import Interval
from apps.metrology.series.aggregates import is_valid
from apps.metrology.uncertainty import budget as engine
from apps.metrology.uncertainty import schema
from apps.uncertainty import gases
from apps.uncertainty.records import KINDS, Recorded, Records

# As in the example of EN 14662-3 F.4. A working analyser gives thousands, which would only lower the result.
ASSUMED_VALUES_PER_YEAR = 100
FIELD_TEST_MONTHS = 3
YEAR = Interval(months=12)

Source = dict[str, str]


@dataclass
class Gathered:
    standard: str
    stage: str
    year: int
    period_start: date | None = None
    period_end: date | None = None
    inputs: dict[str, dict[str, Any]] = field(default_factory=lambda: {"characteristics": {}, "conditions": {}})
    sources: dict[str, list[Source]] = field(default_factory=dict)
    missing: list[dict[str, str]] = field(default_factory=list)
    notes: list[dict[str, str]] = field(default_factory=list)
    outside: list[dict[str, Any]] = field(default_factory=list)
    certificate_ids: list[int] = field(default_factory=list)

    def put(self, path: str, value: Any, *sources: Source) -> None:
        part, name = path.split(".")
        self.inputs[part][name] = deepcopy(value)
        self.sources[path] = list(sources)

    def note(self, label: str, url: str = "") -> None:
        self.notes.append({"label": label, "url": url})


def source(kind: str, label: str, url: str = "") -> Source:
    return {"kind": kind, "label": label, "url": url}


def for_model(model: AnalyserModel, stage: str) -> Gathered:
    found = Gathered(model.standard, stage, timezone.localdate().year)
    _certificate(found, model, last_approval(model.pk))
    for condition in schema.CONDITIONS[model.standard]:
        _type_test_range(found, condition.name, model)
    _name_missing(found, model)
    return found


def for_installation(records: Records, review_year: int | None = None) -> Gathered:
    installation = records.installation
    analyser, zone = installation.analyser, installation.site.zone
    last_day = (installation.removed_at or timezone.now()).astimezone(zone).date()
    found = Gathered(analyser.standard, engine.SITE, review_year or last_day.year)
    if analyser.model:
        _certificate(found, analyser.model, records.approval)
    _site_conditions(found, installation)
    ends = [installation.removed_at, start_of(date(review_year + 1, 1, 1), zone) if review_year else None]
    until = min((end for end in ends if end), default=None)
    _lack_of_fit(found, installation, records.of_kind("lack_of_fit", until))
    _calibrations(found, records, until, review_year)
    _gases_used(found, records, until)
    if engine.needs_value_count(analyser.standard, engine.SITE):
        _value_count(found, installation, review_year)
    if analyser.model:
        _name_missing(found, analyser.model)
    else:
        label = _("The analyser's model, with its type-approval certificate")
        found.missing.append({"label": label, "url": reverse("analyser-edit", args=[analyser.code])})
    return found


def _certificate(found: Gathered, model: AnalyserModel, approval: Decision | None) -> None:
    label = _("Certificate %s") % (model.certificate_number or model)
    if approval and approval.figures["characteristics"] == model.characteristics:
        label = _("Type approval %s") % approval.campaign
    origin = source("certificate", label, model.get_absolute_url())
    for name, value in model.characteristics.items():
        if found.stage != engine.LABORATORY or name not in schema.FIELD_CHARACTERISTICS:
            found.put(f"characteristics.{name}", value, origin)


def _name_missing(found: Gathered, model: AnalyserModel) -> None:
    given, url = found.inputs["characteristics"], reverse("model-edit", args=[model.pk])
    for one in schema.CHARACTERISTICS[found.standard]:
        if not one.required or (found.stage == engine.LABORATORY and one.name in schema.FIELD_CHARACTERISTICS):
            continue
        if one.name not in given:
            found.missing.append({"label": _(one.label), "url": url})
        else:
            absent = (inner for inner in one.fields if inner.name not in given[one.name])
            found.missing += [{"label": f"{_(one.label)}: {_(inner.label)}", "url": url} for inner in absent]


def _type_test_range(found: Gathered, name: str, model: AnalyserModel) -> None:
    origin = source("type_test", _("Range of the type test"), model.get_absolute_url())
    ends = {end: model.approved_ranges[name][end] for end in ("min", "max")}
    found.put(f"conditions.{name}", ends, origin)


def _site_conditions(found: Gathered, installation: Installation) -> None:
    site, model, defaulted = installation.site, installation.analyser.model, []
    origin = source("site", _("Conditions at %s") % site.code, site.get_absolute_url())
    for condition in schema.CONDITIONS[found.standard]:
        name = condition.name
        if own := site.conditions.get(name):
            found.put(f"conditions.{name}", own, origin)
            if model and schema.is_outside(own, model.approved_ranges[name]):
                found.outside.append({"name": name, "site": own, "approved": model.approved_ranges[name]})
        elif model:
            _type_test_range(found, name, model)
            defaulted.append(_(condition.label))
    if defaulted:
        text = _("The site states no range for these, so the extremes of the type test stand in (9.2.2): %s.")
        found.note(text % ", ".join(defaulted), reverse("site-edit", args=[site.code]))


def _url(check: Recorded) -> str:
    return reverse("check", args=[check.pk])


def _record(installation: Installation, check: Recorded) -> Source:
    label = _(installation.analyser.method.checks[check.kind].label)
    return source("check", f"{label}, {check.performed_at.astimezone(installation.site.zone).date()}", _url(check))


def _form(installation: Installation, kind: str) -> str:
    return reverse("check-add", args=[installation.analyser.code, kind])


def _lack_of_fit(found: Gathered, installation: Installation, tests: list[Recorded]) -> None:
    if tests:
        residual = tests[-1].results["max_residual_percent"]
        found.put("characteristics.lack_of_fit_percent", residual, _record(installation, tests[-1]))
    else:
        text = _("No lack-of-fit test is on record, so the type-approval value stands in.")
        found.note(text, _form(installation, "lack_of_fit"))


def _calibrations(found: Gathered, records: Records, until: datetime | None, year: int | None) -> None:
    zone = records.installation.site.zone
    # A calibration that ended without a response gave no gain, so no value rests on it and no drift starts from it.
    own = [
        check
        for check in records.of_kind("calibration", until)
        if check.performed_at >= records.since and zero_and_gain_as_left(check.results)
    ]
    if year:
        found.period_start, found.period_end = date(year, 1, 1), date(year, 12, 31)
    elif own:
        # Ending at the latest calibration, not today, keeps the mere passing of time from changing a budget.
        found.period_end = own[-1].performed_at.astimezone(zone).date()
        first_day = records.since.astimezone(zone).date()
        found.period_start = max(YEAR.before(found.period_end) + timedelta(days=1), first_day)
    start = start_of(found.period_start, zone) if found.period_start else records.since
    _drift(found, records, [pair for pair in pairwise(own) if pair[1].performed_at >= start])
    # In a year without a calibration, every value rests on the gas of the one before.
    _gas(found, records, [one for one in own if one.performed_at >= start] or own[-1:])


def _drift(found: Gathered, records: Records, pairs: list[tuple[Recorded, Recorded]]) -> None:
    installation, interval = records.installation, records.calibration_interval
    pairs = [pair for pair in pairs if "span_drift_percent" in pair[1].results]
    text = _("Calibration is due every %s.") % interval
    if pairs:
        known = {one.name for one in schema.CHARACTERISTICS[found.standard]}
        for name in sorted(known & {"zero_drift", "span_drift_percent"}):
            drifts = [abs(later.results[name]) for _earlier, later in pairs]
            both = (_record(installation, check) for check in pairs[drifts.index(max(drifts))])
            found.put(f"characteristics.{name}", max(drifts), *both)
        text += " " + _("Drift is the largest between consecutive calibrations in the period.")
    else:
        text += " " + _("The period has no two consecutive calibrations, so the type-approval drift stands in.")
        if interval and (interval.months > FIELD_TEST_MONTHS or interval.days > 31 * FIELD_TEST_MONTHS):
            text += " " + _("The field test lasts three months, so it may understate the drift over this interval.")
    found.note(text, "" if pairs else _form(installation, "calibration"))


def _gas(found: Gathered, records: Records, calibrations: list[Recorded]) -> None:
    """A certificate goes before what the record states, which was copied from it."""
    installation, stated, silent = records.installation, [], []
    for check in calibrations:
        percent, sources = gases.certified_percent(records.certificates(check)) or (check.gas_uncertainty_percent, [])
        if percent:
            stated.append((percent, [*sources, _record(installation, check)]))
        else:
            silent.append(check)
    if stated:
        percent, sources = max(reversed(stated), key=lambda one: one[0])
        found.put("characteristics.calibration_gas_percent", percent, *sources)
        if silent:
            text = _("Calibrations in the period that do not state the uncertainty of their gas: %d.")
            found.note(text % len(silent), _url(silent[-1]))
    else:
        text = _("No calibration in the period states its gas's uncertainty, so the type-approval value stands in.")
        found.note(text, _url(silent[-1]) if silent else _form(installation, "calibration"))


def _gases_used(found: Gathered, records: Records, until: datetime | None) -> None:
    """By the checks of the period, and by earlier ones that an input comes from."""
    start = max(records.since, start_of(found.period_start or EARLIEST.date(), records.installation.site.zone))
    own = [one for one in records.checks if start <= one.performed_at and (until is None or one.performed_at < until)]
    urls = [source["url"] for listed in found.sources.values() for source in listed]
    cited = [one for one in records.checks if one.kind in KINDS and one.gas_ids and _url(one) in urls]

    def under(checks: list[Recorded]) -> list[GasCertificate]:
        certificates = {one for check in checks for one in records.certificates(check).values() if one}
        return sorted(certificates, key=lambda one: one.pk)

    calibrating = under([one for one in own if one.kind == "calibration"])
    gases.add_impurities(found, under([one for one in own if one.kind == "zero_span"]) + calibrating, calibrating)
    certificates = under([*(one for one in own if one.kind in (*KINDS, "zero_span")), *cited])
    found.certificate_ids = [one.pk for one in certificates]
    for one in (one for one in certificates if not one.is_current):
        found.note(one.change_text)


def _valid_values(installation: Installation, year: int) -> int:
    analyser, site = installation.analyser, installation.site
    series = Series(analyser.method, standard_time(site), site, [[(analyser, installation)]])
    hours = series.hours(date(year, 1, 1), date(year, 12, 31))
    return int(hours["count"][is_valid(hours)].sum())


def _value_count(found: Gathered, installation: Installation, year: int | None) -> None:
    if year and (count := _valid_values(installation, year)):
        url = reverse("analyser-data", args=[installation.analyser.code])
        found.put("conditions.values_per_year", count, source("data", _("Valid values of %d") % year, url))
        return
    found.put("conditions.values_per_year", ASSUMED_VALUES_PER_YEAR, source("assumption", _("Assumed count")))
    text = _("The annual mean is assumed to rest on only %d valid values. More values would lower the uncertainty.")
    found.note(text % ASSUMED_VALUES_PER_YEAR)
