"""A type A study that meets every set point, with figures simple enough to work its budget out by hand.

The rate is 0.5 cm³/min and the limit value 100 mg/m³, so 30 min at 0.1 LV take up 150 ng. The blank is 10 ng and the
analytical recovery 96 %. Every set has a CV of 2 % and, once corrected, a method recovery of 100 %.
"""

from copy import deepcopy
from datetime import date
from decimal import Decimal

from apps.metrology.samplers.checklists import CHECKLISTS
from apps.metrology.samplers.spec import Sampler
from apps.samplers import services
from apps.samplers.models import Study
from tests.metrology.test_samplers import air, spread

DAY = date(2026, 3, 2)
STUDY = {
    **{"code": "A1", "sampler": "Charcoal badge", "type": "A", "impregnated": True, "analyte": "toluene"},
    **{"limit_value": 100, "molar_mass": 92.14, "uptake_rate": 0.5, "uptake_cv_percent": 2},
}
SAMPLER = Sampler("A", True, Decimal(100), Decimal("0.5"), Decimal(30))
ANALYSIS = {"blank": 10, "recovery_percent": 96}


def masses(concentration=100, minutes=240, share=1):
    net = 0.5 * concentration * minutes * 0.96 * share
    return spread(10 + net, net / 50)


def exposed(concentration=100, minutes=240, share=1, **climate):
    return {"air": air(concentration, minutes, **climate), "masses": masses(concentration, minutes, share)}


def recovery(percent, corrected=True):
    means = {applied: applied * percent / 100 for applied in (150, 2000, 12000, 48000)}
    loadings = [{"applied": applied, "masses": spread(mean, mean / 50)} for applied, mean in means.items()]
    return {"technique": "spiking", "corrected": corrected, "loadings": loadings}


def _stored(concentration):
    sets = {"before": masses(concentration, 480), "after": masses(concentration, 480, 0.97)}
    return {"air": air(concentration, 480, humidity=80), **sets}


_GOOD = {
    "atmosphere": {
        **{"generation": "Syringe pump", "independent_method": "Pumped tubes", "ample_flow": True},
        "runs": [{"inlet": 101, "outlet": 99, "measured": 98, "calculated": 100}],
    },
    "blank": {"masses": spread(10, 1)},
    # 4 × 3² / 9 = 4, so ten standard deviations are 20 ng.
    "quantification": {"masses": [17, 23] * 2 + [20] * 6},
    "recovery": recovery(96),
    "uptake_rate": {**ANALYSIS, "no_theory": "A membrane", "exposure": exposed()},
    "air_velocity": {
        **{**ANALYSIS, "lowest": 0.1, "highest": 4, "use": "any"},
        "air": {"minutes": 240, "temperature": 20, "humidity": 50},
        "sets": [
            {"orientation": side, "velocity": speed, "concentration": 100, "masses": masses(share=share)}
            for side in ("parallel", "perpendicular")
            for speed, share in ((0.01, 0.8), (0.1, 1), (1, 1), (4, 1))
        ],
    },
    "leak": {"blank": 10, "exposure": {"air": air(200), "masses": spread(14, 2)}},
    "shelf_life": {
        **{**ANALYSIS, "months": 12, "age_months": 13, "kept": "At 25 °C"},
        "exposure": exposed(200, 480, temperature=40, humidity=80),
    },
    "back_diffusion": {
        **{**ANALYSIS, "clean_minutes": 450},
        "exposure": {"air": air(200, 30, humidity=80), "capped": masses(200, 30), "purged": masses(200, 30, 0.94)},
    },
    "storage": {
        **ANALYSIS,
        "loading": "exposure",
        "days": 14,
        "kept": "20 °C",
        "low": _stored(10),
        "high": _stored(200),
    },
    "exposure_time": {**ANALYSIS, "short": exposed(100, 30), "medium": exposed(), "long": exposed(100, 480)},
    "concentration": {**ANALYSIS, "tenth": exposed(10), "half": exposed(50), "limit": exposed(), "twice": exposed(200)},
    "humidity": {
        **ANALYSIS,
        **{"low_dry": exposed(10, humidity=20), "low_humid": exposed(10, humidity=80)},
        **{"high_dry": exposed(200, humidity=20), "high_humid": exposed(200, humidity=80)},
    },
    "temperature": {**ANALYSIS, "cold": exposed(200, temperature=10), "warm": exposed(200, temperature=40)},
    **{checklist.key: {point.name: True for point in checklist.fields} for checklist in CHECKLISTS},
    "estimates": {
        **{"reference": 3, "timer_seconds": 60, "minutes": 240, "calibration_function": 2, "drift": 6},
        **{"known_samples": {"substance": 2}, "calibration_solutions": {"substance": 2.2}},
    },
    "stated": {"source": "The maker", "uptake_rate": 0.5, "reference": 2, "humidity": 0, "precision": 1},
}


def good(test, changes=None):
    """Return a test's data, with the values at paths such as "exposure.air.minutes" or "runs.0.inlet" replaced."""
    data = deepcopy(_GOOD[test])
    for path, value in (changes or {}).items():
        *above, last = (int(step) if step.isdigit() else step for step in path.split("."))
        holder = data
        for step in above:
            holder = holder[step]
        holder[last] = value
    return data


def record(study, test, data=None, **more):
    """Store a result, in place of the current one if there is one."""
    earlier = study.results.filter(test=test, state="current").first()
    entry = services.Entry(test, DAY, data or good(test), supersedes=earlier, reason="Corrected", **more)
    return services.record_result(None, study, entry)


def make_study(tests=tuple(_GOOD), **fields):
    study = services.save_study(None, Study(**STUDY | fields))
    for test in tests:
        record(study, test)
    return study
