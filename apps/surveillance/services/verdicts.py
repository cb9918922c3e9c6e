"""Holding parallel measurements against a calibration function. The caller holds the monitor's lock."""

from dataclasses import asdict
from datetime import datetime
from decimal import Decimal

from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.calibrations.services import records
from apps.core import audit
from apps.metrology.inputs import Values
from apps.metrology.numbers import plain
from apps.metrology.surveillance import pairs, parallel
from apps.surveillance import selectors
from apps.surveillance.models import CalibrationFunction, SurveillanceTest


def terms_of(monitor: Values, function: CalibrationFunction) -> parallel.Terms:
    figures = {name: monitor.get(name) for name in ("range_max", "sigma0", "reference_oxygen")}
    figures |= {name: getattr(function, name) for name in ("intercept", "slope", "valid_min", "valid_max")}
    exact: Values = {name: None if value is None else Decimal(str(value)) for name, value in figures.items()}
    return parallel.Terms(unit=monitor["unit"], sampling_minutes=function.sampling_minutes, **exact)


def judge(
    test: SurveillanceTest,
    function: CalibrationFunction,
    monitor: Values,
    ask: bool = True,
    version: int = parallel.FORMULA_VERSION,
) -> None:
    """Fill in an unsaved test. `monitor` holds the unit, `range_max`, `sigma0` and any `reference_oxygen`."""
    terms = terms_of(monitor, function)
    given = pairs.read_data(test.data, terms.unit, terms.reference_oxygen is not None)
    test.function, test.terms = function, plain(asdict(terms))
    test.results = plain(parallel.evaluate(given, terms, ask, version))
    test.verdict, test.formula_version = test.results.pop("verdict"), version


def judge_again(analyser: Analyser, until: datetime | None = None) -> None:
    """Supersede each test whose day has got another function. It keeps the monitor's figures and the rules it had."""
    reason = _("Judged again, because the calibration function of its day changed.")
    tests = analyser.surveillance_tests.filter(state=selectors.CURRENT)
    for old in tests.filter(performed_at__lte=until) if until else tests:
        function = selectors.function_at(analyser, old.started_at)
        if function is not None and function.pk != old.function_id:
            supersede(None, old, function, old.formula_version, reason)


def supersede(
    actor: User | None, old: SurveillanceTest, function: CalibrationFunction, version: int, reason: str
) -> SurveillanceTest:
    """Put a new evaluation of the same measurements in the place of a test."""
    kept = {name: getattr(old, name) for name in ("analyser", "site_id", "performed_at", "recorded_by_id", "data")}
    test = SurveillanceTest(supersedes=old, reason=reason, **kept)
    judge(test, function, old.terms, ask=False, version=version)
    records.end(actor, old, old.State.SUPERSEDED, reason)
    audit.save(actor, test, reason)
    hand_over_remedy(actor, old, test)
    return test


def hand_over_remedy(actor: User | None, old: SurveillanceTest, new: SurveillanceTest) -> None:
    for remedy in old.remedies.filter(state=selectors.CURRENT):
        audit.change(actor, "remedy.moved", remedy, new.reason, test=new)
