"""The records that a budget needs before it can be called met."""

from apps.core import jobs
from apps.schedule.tasks import tick
from tests import factories as f


def calibrate(analyser, when, reads=65, percent=3):
    """Calibrate with a gas of 65, which by default has the uncertainty of the example in EN 14626 F.4."""
    data = {"gas_concentration": 65, "zero_readings": [0] * 10, "span_readings": [reads] * 10}
    return f.record(analyser, "calibration", when, data | ({"gas_uncertainty_percent": percent} if percent else {}))


def lack_of_fit(analyser, when, residual=0.34, levels=(0, 17, 51, 68, 82)):
    """Test at five levels. With the usual ones, the largest residual is that at 17: 0.34 is 2 %."""
    # These weights add up to nil, and so do their products with the usual levels. The line is therefore y = x.
    weights = (-2 / 3, 1, -1 / 3, 0, 0)
    rows = [
        {"concentration": c, "readings": [round(c + w * residual, 9)] * 5} for c, w in zip(levels, weights, strict=True)
    ]
    return f.record(analyser, "lack_of_fit", when, {"levels": rows})


def give_evidence(analyser, year):
    """Record a lack of fit and two calibrations without drift, so that the year can be assessed."""
    lack_of_fit(analyser, f"{year}-03-01")
    return [calibrate(analyser, f"{year}-{day}") for day in ("03-02", "09-01")]


def work():
    tick()
    jobs.run_pending()
