"""Holding parallel measurements against a calibration function. The caller holds the monitor's lock."""

from dataclasses import asdict
from decimal import Decimal

from django.utils.translation import gettext as _

from apps.analysers.models import Analyser
from apps.calibrations.services import records
from apps.core import audit
from apps.metrology.inputs import Values
from apps.metrology.numbers import plain
from apps.metrology.surveillance import pairs, parallel
from apps.surveillance import selectors
from apps.surveillance.models import CalibrationFunction, SurveillanceTest


def _terms(monitor: Values, function: CalibrationFunction) -> parallel.Terms:
    figures = {name: monitor.get(name) for name in ("range_max", "sigma0", "reference_oxygen")}
    figures |= {name: getattr(function, name) for name in ("intercept", "slope", "valid_min", "valid_max")}
    exact: Values = {name: None if value is None else Decimal(str(value)) for name, value in figures.items()}
    return parallel.Terms(unit=monitor["unit"], sampling_minutes=function.sampling_minutes, **exact)


def judge(test: SurveillanceTest, function: CalibrationFunction, monitor: Values, ask: bool = True) -> None:
    """Fills in an unsaved test. `monitor` holds the unit, `range_max`, `sigma0` and any `reference_oxygen`."""
    terms = _terms(monitor, function)
    given = pairs.read_data(test.data, terms.unit, terms.reference_oxygen is not None)
    test.function, test.terms = function, plain(asdict(terms))
    test.results = plain(parallel.evaluate(given, terms, ask))
    test.verdict, test.formula_version = test.results.pop("verdict"), parallel.FORMULA_VERSION


def judge_again(analyser: Analyser) -> None:
    """Supersedes each test whose day has got another function. The monitor's figures stay those that it had."""
    reason = _("Judged again, because the calibration function of its day changed.")
    for old in analyser.surveillance_tests.filter(state=selectors.CURRENT):
        function = selectors.function_at(analyser, min(map(pairs.start_of, old.data["pairs"])))
        if function is None or function.pk == old.function_id:
            continue
        kept = {name: getattr(old, name) for name in ("site_id", "performed_at", "recorded_by_id", "data")}
        test = SurveillanceTest(analyser=analyser, supersedes=old, reason=reason, **kept)
        judge(test, function, old.terms, ask=False)
        records.end(None, old, old.State.SUPERSEDED, reason)
        audit.save(None, test, reason)
