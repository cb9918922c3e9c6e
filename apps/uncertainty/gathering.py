"""Collects a budget's inputs, each with its source. It stores nothing."""

from datetime import date, datetime, timedelta
from itertools import pairwise

from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.analysers.models import AnalyserModel, Installation
from apps.certificates.approvals.models import Decision
from apps.certificates.approvals.selectors import is_suspended, last_approval
from apps.certificates.gases.models import GasCertificate
from apps.core.times import EARLIEST, start_of
from apps.measurements.aggregates import Series
from apps.measurements.clock import standard_time
from apps.metrology.checks.calibration import MAX_GAS_UNCERTAINTY_PERCENT, zero_and_gain_as_left
from apps.metrology.intervals import Interval
from apps.metrology.series.aggregates import is_valid
from apps.metrology.uncertainty import budget as engine
from apps.metrology.uncertainty import schema
from apps.uncertainty import conditions, gaps, gases
from apps.uncertainty.gathered import Gathered, Source, source
from apps.uncertainty.models import year_ends
from apps.uncertainty.records import KINDS, Recorded, Records

# As in the example of EN 14662-3 F.4. A working analyser gives thousands, which would only lower the result.
ASSUMED_VALUES_PER_YEAR = 100
FIELD_TEST_MONTHS = 3
YEAR = Interval(months=12)
Pair = tuple[Recorded, Recorded]  # consecutive calibrations


def for_model(model: AnalyserModel, stage: str) -> Gathered:
    found = Gathered(model.standard, stage, timezone.localdate().year)
    approval = last_approval(model.pk)
    _certificate(found, model, approval, approval is not None and is_suspended(approval))
    for condition in schema.CONDITIONS[model.standard]:
        found.put(f"conditions.{condition.name}", *conditions.of_type_test(condition.name, model))
    _name_missing(found, model)
    return found


def for_installation(records: Records, review_year: int | None = None) -> Gathered:
    installation = records.installation
    analyser, zone = installation.analyser, installation.site.zone
    last_day = (installation.removed_at or timezone.now()).astimezone(zone).date()
    found = Gathered(analyser.standard, engine.SITE, review_year or last_day.year)
    until = records.until(review_year)
    if analyser.model:
        suspended = records.approval is not None and not records.first_rules and is_suspended(records.approval, until)
        _certificate(found, analyser.model, records.approval, suspended)
    # A calibration that ended without a response gave no gain, so no value rests on it and no drift starts from it.
    calibrations = [
        check
        for check in records.of_kind("calibration", until)
        if check.performed_at >= records.since and zero_and_gain_as_left(check.results)
    ]
    tests = records.of_kind("lack_of_fit", until)
    _period(found, records, calibrations, review_year)
    conditions.add(found, records, review_year)
    _lack_of_fit(found, records, tests, review_year)
    _calibrations(found, records, calibrations, records.calibration_interval(until))
    _gases_used(found, records, until)
    if engine.needs_value_count(analyser.standard, engine.SITE):
        _value_count(found, records, review_year)
    if analyser.model:
        _name_missing(found, analyser.model)
    else:
        label = _("The analyser's model, with its type-approval certificate")
        found.missing.append({"label": label, "url": reverse("analyser-edit", args=[analyser.code])})
    if review_year and (failed := records.failed_count(review_year)):
        # Whoever signs the review has read this, so another failure makes another version.
        found.note(_("Checks that failed in the year: %d.") % failed)
    if not (found.missing_inputs or records.first_rules):
        gaps.add(found, records, calibrations, tests, records.calibration_interval(until), review_year)
    return found


def _certificate(found: Gathered, model: AnalyserModel, approval: Decision | None, suspended: bool) -> None:
    label = _("Certificate %s") % (model.certificate_number or model)
    if approval and approval.figures["characteristics"] == model.characteristics:
        label = (_("Type approval %s (suspended)") if suspended else _("Type approval %s")) % approval.campaign
        if suspended:
            text = _("The type approval %s is suspended. Its figures are those last approved, and may change.")
            found.note(text % approval.campaign, approval.campaign.get_absolute_url())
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


def _url(check: Recorded) -> str:
    return reverse("check", args=[check.pk])


def _record(installation: Installation, check: Recorded) -> Source:
    label = _(installation.analyser.method.checks[check.kind].label)
    return source("check", f"{label}, {check.performed_at.astimezone(installation.site.zone).date()}", _url(check))


def _form(installation: Installation, kind: str) -> str:
    return reverse("check-add", args=[installation.analyser.code, kind])


def _lack_of_fit(found: Gathered, records: Records, tests: list[Recorded], year: int | None) -> None:
    """Take the latest test or, in a review, the worst of those that the installation had in the year."""
    installation = records.installation
    if not tests:
        text = _("No lack-of-fit test is on record, so the type-approval value stands in.")
        found.note(text, _form(installation, "lack_of_fit"))
        return
    candidates = tests[-1:]
    if year and not records.first_rules:
        start = max(year_ends(installation, year)[0], installation.installed_at)
        candidates += [test for test in tests if test.performed_at >= start]
    worst = max(candidates, key=lambda test: abs(test.results["max_residual_percent"]))
    found.put(
        "characteristics.lack_of_fit_percent", worst.results["max_residual_percent"], _record(installation, worst)
    )


def _period(found: Gathered, records: Records, calibrations: list[Recorded], year: int | None) -> None:
    zone = records.installation.site.zone
    if year:
        found.period_start, found.period_end = date(year, 1, 1), date(year, 12, 31)
    elif calibrations:
        # Ending at the latest calibration, not today, keeps the mere passing of time from changing a figure.
        found.period_end = calibrations[-1].performed_at.astimezone(zone).date()
        first_day = records.since.astimezone(zone).date()
        found.period_start = max(YEAR.before(found.period_end) + timedelta(days=1), first_day)


def _calibrations(found: Gathered, records: Records, own: list[Recorded], interval: Interval | None) -> None:
    start = start_of(found.period_start, records.installation.site.zone) if found.period_start else records.since
    pairs = [pair for pair in pairwise(own) if "span_drift_percent" in pair[1].results]
    _drift(found, records, [pair for pair in pairs if pair[1].performed_at >= start], pairs, interval)
    # In a year without a calibration, every value rests on the gas of the one before.
    _gas(found, records, [check for check in own if check.performed_at >= start] or own[-1:])


def _drift(
    found: Gathered, records: Records, in_period: list[Pair], all_pairs: list[Pair], interval: Interval | None
) -> None:
    installation = records.installation
    text = _("Calibration is due every %s.") % interval
    if in_period:
        _put_drift(found, installation, in_period)
        found.note(f"{text} {_('Drift is the largest between consecutive calibrations in the period.')}")
        return
    if all_pairs and not records.first_rules:
        _put_drift(found, installation, all_pairs, only_if_larger=True)
        text += " " + _("The period shows no drift, so the largest on record stands in, or the type approval's.")
    else:
        text += " " + _("The period has no two consecutive calibrations, so the type-approval drift stands in.")
        if interval and (interval.months > FIELD_TEST_MONTHS or interval.days > 31 * FIELD_TEST_MONTHS):
            text += " " + _("The field test lasts three months, so it may understate the drift over this interval.")
    found.note(text, _form(installation, "calibration"))


def _put_drift(found: Gathered, installation: Installation, pairs: list[Pair], only_if_larger: bool = False) -> None:
    known = {field.name for field in schema.CHARACTERISTICS[found.standard]}
    for name in sorted(known & {"zero_drift", "span_drift_percent"}):
        drifts = [abs(later.results[name]) for _earlier, later in pairs]
        if only_if_larger and max(drifts) <= abs(found.inputs["characteristics"].get(name, 0)):
            continue
        both = (_record(installation, check) for check in pairs[drifts.index(max(drifts))])
        found.put(f"characteristics.{name}", max(drifts), *both)


def _gas(found: Gathered, records: Records, calibrations: list[Recorded]) -> None:
    """A certificate goes before what the record states, which was copied from it."""
    installation, stated, silent = records.installation, [], []
    for check in calibrations:
        percent, sources = gases.certified_percent(records.certificates(check)) or (check.gas_uncertainty_percent, [])
        if percent:
            stated.append((percent, [*sources, _record(installation, check)]))
        else:
            silent.append(check)
    if silent and not records.first_rules:
        # Leaving the figure out must not give a better budget than stating it.
        label = _("The most that 9.5.2 allows")
        stated.insert(
            0, (MAX_GAS_UNCERTAINTY_PERCENT, [source("assumption", label), _record(installation, silent[-1])])
        )
        text = _("Calibrations that do not state their gas's uncertainty: %(count)d. Each counts as %(most)d %%.")
        found.note(text % {"count": len(silent), "most": MAX_GAS_UNCERTAINTY_PERCENT}, _url(silent[-1]))
    if stated:
        percent, sources = max(reversed(stated), key=lambda candidate: candidate[0])
        found.put("characteristics.calibration_gas_percent", percent, *sources)
    else:
        text = _("No calibration in the period states its gas's uncertainty, so the type-approval value stands in.")
        found.note(text, _form(installation, "calibration"))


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


def _value_count(found: Gathered, records: Records, year: int | None) -> None:
    analyser, site = records.installation.analyser, records.installation.site
    if year:
        series = Series(analyser.method, standard_time(site), site, [[(analyser, records.installation)]])
        hours = series.hours(date(year, 1, 1), date(year, 12, 31))
        url = reverse("analyser-data", args=[analyser.code])
        if count := int(hours["count"][is_valid(hours)].sum()):
            found.put("conditions.values_per_year", count, source("data", _("Valid values of %d") % year, url))
            return
        if hours["count"].any() and not records.first_rules:
            found.gap("no_valid_values", _("The year has readings, but not one valid hour."), url)
    found.put("conditions.values_per_year", ASSUMED_VALUES_PER_YEAR, source("assumption", _("Assumed count")))
    text = _("The annual mean is assumed to rest on only %d valid values. More values would lower the uncertainty.")
    found.note(text % ASSUMED_VALUES_PER_YEAR)
