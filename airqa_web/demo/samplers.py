"""The m-xylene study of EN 838:2010, Annex C, completed with synthetic results."""

from typing import Any

from airqa_web.demo.world import World
from apps.metrology.samplers.checklists import CHECKLISTS
from apps.reports.kinds import KINDS
from apps.reports.services import request_report
from apps.samplers import services
from apps.samplers.models import Study

UPTAKE_RATE, BLANK = 0.415, 2.0
STUDY: dict[str, Any] = {
    "code": "EN838-ANNEX-C",
    "sampler": "Tenax TA tube, as in Annex C",
    "type": "B",
    "analyte": "m-xylene",
    "limit_value": 221,
    "molar_mass": 106.17,
    "uptake_rate": UPTAKE_RATE,
    "uptake_cv_percent": 1.07,
    "source": (
        "The worked example of EN 838:2010, Annex C (after INSHT method MTA/MA-068): exposures, means and "
        "coefficients of variation from Table C.1, stated components from Table C.2. All single replicates, air "
        "velocities, blanks and dates are synthetic, as is each test so marked. The limit value is assumed."
    ),
}
TABLE_C2 = {
    **{"uptake_rate": 0.4, "reference": 1.7, "sampling_time": 0.1, "back_diffusion": 3.9, "exposure_time": 6.1},
    **{"storage": 2.6, "recovery_bias": 0, "recovery_scatter": 0, "known_samples": 0, "method_bias": 0},
    **{"method_scatter": 1.0, "humidity": 3.4, "temperature": 0.4, "precision": 5.6, "calibration_solutions": 1.3},
    **{"calibration_function": 0, "drift": 0, "analytical_precision": 0},
}
_ANALYSIS = {"blank": BLANK, "recovery_percent": 100}
# Their mean is 0 and their standard deviation 1.
_SCORES = (-1.5, 0.5, 0, 1.5, -0.5, 0)
_PRINTED = "As in Table C.1; synthetic replicates with its means and scatter."
_SYNTHETIC = "Synthetic: not in Annex C."


def _scattered(centre: float, cv: float, blank: float = 0) -> list[float]:
    return [round(blank + centre * (1 + score * cv / 100), 1) for score in _SCORES]


def _masses(found: float, cv: float, minutes: int = 240) -> list[float]:
    return _scattered(found * UPTAKE_RATE * minutes, cv, BLANK)


def _air(concentration: float, temperature: float, humidity: float, minutes: int = 240) -> dict[str, float]:
    climate = {"temperature": temperature, "humidity": humidity, "velocity": 0.5}
    return {"concentration": concentration, "minutes": minutes, **climate}


def _set(air: dict[str, Any], found: float, cv: float) -> dict[str, Any]:
    return {"air": air, "masses": _masses(found, cv, air["minutes"])}


def _stored(air: dict[str, Any], found: float, cv: float) -> dict[str, Any]:
    return {"air": air, "before": _masses(air["concentration"], 2), "after": _masses(found, cv)}


def _printed() -> dict[str, dict[str, Any]]:
    low_humid, high_humid = _air(23.1, 18.4, 82), _air(427.9, 18.3, 80)
    pulse = {"air": _air(465.15, 19.4, 84, 30), "capped": _masses(465.15, 2, 30), "purged": _masses(433.5, 2.29, 30)}
    return {
        "uptake_rate": {
            "no_theory": "Annex C gives no geometry.",
            "exposure": _set(_air(225.3, 19.8, 54), 225.3, 1.07),
        },
        "back_diffusion": {"clean_minutes": 450, "exposure": pulse},
        "storage": {
            **{"loading": "exposure", "days": 15, "kept": "At 20 °C"},
            **{"low": _stored(low_humid, 22.0, 4.78), "high": _stored(high_humid, 411.4, 1.85)},
        },
        "exposure_time": {
            "short": _set(_air(202.9, 20.2, 52, 30), 197.7, 2.20),
            "medium": _set(_air(225.4, 19.8, 54), 222.7, 3.24),
            "long": _set(_air(202.9, 20.2, 52, 360), 219.7, 2.58),
        },
        "humidity": {
            "low_dry": _set(_air(22.15, 19.4, 22), 24.0, 2.27),
            "low_humid": _set(low_humid, 24.5, 3.40),
            "high_dry": _set(_air(436.8, 19.9, 22), 404.2, 2.93),
            "high_humid": _set(high_humid, 419.3, 3.01),
        },
        "temperature": {
            "cold": _set(_air(432.7, 14.3, 52), 399.0, 2.76),
            "warm": _set(_air(449.2, 28.4, 47), 411.5, 1.73),
        },
    }


def _velocities() -> dict[str, Any]:
    curves = {"parallel": (86, 98, 100, 102), "perpendicular": (89, 99, 101, 104)}
    sets = [
        {"orientation": name, "velocity": speed, "concentration": 221, "masses": _masses(2.21 * recovery, 2)}
        for name, recoveries in curves.items()
        for speed, recovery in zip((0.01, 0.1, 1, 4), recoveries, strict=True)
    ]
    air = {"minutes": 240, "temperature": 20, "humidity": 50}
    return {**_ANALYSIS, "lowest": 0.1, "highest": 4, "use": "any", "air": air, "sets": sets}


def _synthetic() -> dict[str, dict[str, Any]]:
    levels = {"tenth": (22, 1.06), "half": (110, 1.02), "limit": (221, 0.98), "twice": (440, 0.94)}
    loadings = [{"applied": mass, "masses": _scattered(mass * 0.995, 1)} for mass in (275, 5000, 22000, 88000)]
    return {
        "atmosphere": {
            "generation": "Toluene, ethylbenzene, styrene and m-xylene (Annex C), by syringe injection",
            "independent_method": "Pumped tubes to EN 1076",
            "ample_flow": True,
            "runs": [{"inlet": 226, "outlet": 223, "measured": 222, "calculated": 225.3}],
        },
        "blank": {"masses": _scattered(BLANK, 20)},
        "quantification": {"masses": [9.1, 10.4, 11.2, 9.8, 10.0, 8.9, 10.7, 10.1, 9.5, 10.3]},
        "recovery": {"technique": "spiking", "corrected": False, "loadings": loadings},
        "air_velocity": _velocities(),
        "leak": {"blank": BLANK, "exposure": {"air": _air(440, 20, 50), "masses": _scattered(6, 25)}},
        "concentration": _ANALYSIS
        | {name: _set(_air(level, 20, 50), level * share, 2.45) for name, (level, share) in levels.items()},
        **{one.key: {point.name: True for point in one.fields} for one in CHECKLISTS},
    }


def results() -> dict[str, tuple[dict[str, Any], str]]:
    """By test, its data and its note."""
    found = {test: (data, _SYNTHETIC) for test, data in _synthetic().items()}
    found |= {test: (_ANALYSIS | data, _PRINTED) for test, data in _printed().items()}
    for test, which in (("back_diffusion", "capped set is"), ("storage", "unstored sets are")):
        found[test] = (found[test][0], f"{_PRINTED} The {which} synthetic, at full recovery.")
    estimates = {
        **{"reference": 1.73, "timer_seconds": 60, "minutes": 480, "calibration_function": 0, "drift": 0},
        **{"known_samples": {"substance": 0}, "calibration_solutions": {"substance": 1.3}},
    }
    found["estimates"] = (estimates, "After Table C.2; the timer and the sampling time are synthetic.")
    found["stated"] = ({"source": "EN 838:2010, Table C.2.", **TABLE_C2}, "")
    return found


def load(world: World) -> None:
    manager = world.users["manager"]
    study = services.save_study(manager, Study(**STUDY))
    for number, (test, (data, note)) in enumerate(results().items()):
        services.record_result(manager, study, services.Entry(test, world.ago(90 - 3 * number).date(), data, note=note))
    request_report(manager, KINDS["sampler"], study)
