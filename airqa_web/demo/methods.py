"""An ozone method of the network's own, with one analyser. Its figures are made up, and are no standard's."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from airqa_web.demo.world import World
from apps.analysers.models import Analyser
from apps.analysers.own import limit_values, services
from apps.analysers.services import save_analyser
from apps.calibrations.services.checks import Entry, record_checks
from apps.measurements.services.batches import Delivery, take_in
from apps.metrology.methods.own import copying
from apps.metrology.series.readings import Readings
from apps.metrology.units import PPB, UG_M3

CODE, DAYS, GAS = "own-o3", 120, 180
HEAD = {
    **{"code": CODE, "name": "Ozone by UV photometry", "reference": "Synthetic SOP 7", "pollutant": "O3"},
    **{"pattern": "continuous", "unit": PPB, "report_unit": UG_M3, "range_max": 240, "to_mass": 2, "to_mole": 0.5},
}
LIMITS: dict[str, dict[str, float]] = {
    "zero_span": {"zero_drift": 3, "span_drift": 6},
    "calibration": {"zero_sd": 1.2, "span_sd": 2, "zero_drift": 3, "span_drift": 6},
}
ADDED: list[dict[str, Any]] = [
    {
        **{"kind": "sample_flow", "type": "value", "label": "Sample flow", "value_label": "Flow at the inlet"},
        **{"unit": "l/min", "lower": 0.7, "upper": 0.9, "action": "Check the pump and the capillary."},
    },
    {
        **{"kind": "scrubber", "type": "percent", "label": "Scrubber test", "value_label": "Scrubber efficiency"},
        **{"reference_label": "Ozone applied", "measured_label": "Ozone removed", "unit": PPB, "lower": 98},
        "action": "Replace the scrubber, then test again.",
    },
    {
        **{"kind": "visit", "type": "checklist", "label": "Station visit", "action": "Put right what is not met."},
        "points": [{"label": "The inlet is clear"}, {"label": "The analyser shows no warning"}],
    },
]
LIMIT_VALUE = {
    **{"set": "2008-50", "period": "day_max_8h", "value": 120, "unit": UG_M3, "allowed_exceedances": 25},
    **{"uncertainty_fixed_percent": 15, "uncertainty_indicative_percent": 30, "capture_percent": 90},
    **{"coverage_percent": 100, "coverage_industrial_percent": 100},
}


def definition() -> dict[str, Any]:
    checks = [one for one in copying.from_pattern("continuous")["checks"] if one["kind"] in LIMITS]
    for check in checks:
        for key, limit in LIMITS[check["kind"]].items():
            check["criteria"][key]["limit"] = limit
    checks[1] |= {"zero_readings": 5, "span_readings": 5}
    return {**HEAD, "checks": [*checks, *({**one, "interval_months": 2} for one in ADDED)]}


def load(world: World) -> None:
    manager = world.users["manager"]
    own = services.create(manager, definition(), "Synthetic figures for the demo.")
    services.release(manager, own, "Checked against Synthetic SOP 7.")
    limit_values.add(manager, own, LIMIT_VALUE, "For the demo's ozone method.")
    analyser = save_analyser(manager, Analyser(code="O3-01", standard=CODE), world.sites["HIL"], world.ago(DAYS, 7))
    record_checks(world.users["technician"], list(_entries(world, analyser)))
    _readings(world, analyser)


def _entries(world: World, analyser: Analyser) -> Iterator[Entry]:
    dice = world.dice("ozone")

    def near(value: float, spread: float) -> float:
        return round(dice.gauss(value, spread), 2)

    for day in (DAYS, DAYS - 84):
        zeros, spans = ([near(level, 0.4) for _ in range(5)] for level in (0, GAS))
        data = {"gas_concentration": GAS, "zero_readings": zeros, "span_readings": spans}
        yield Entry(analyser, "calibration", world.ago(day, 8), data)
    for day in range(DAYS, 0, -7):
        yield Entry(analyser, "zero_span", world.ago(day, 10), {"zero": near(0, 0.3), "span": near(GAS, 0.9)})
    for day in (DAYS, 64, 8):
        yield Entry(analyser, "sample_flow", world.ago(day, 11), {"value": near(0.8, 0.02)})
        yield Entry(analyser, "scrubber", world.ago(day, 11), {"reference": GAS, "measured": near(GAS - 1, 0.3)})
        yield Entry(analyser, "visit", world.ago(day, 11), {"point_1": True, "point_2": True})


def _readings(world: World, analyser: Analyser) -> None:
    dice = np.random.default_rng(world.dice("ozone readings").getrandbits(32))
    ends = np.arange(int(world.ago(DAYS, 13).timestamp()), int(world.ago(0, 0).timestamp()) + 1, 3600)
    afternoon = 0.55 + 0.75 * np.exp(-(((ends / 3600 % 24 - 14) / 4.5) ** 2))
    weather = np.interp(ends, ends[::48], dice.lognormal(0, 0.3, len(ends[::48])))
    values = (34 * afternoon * weather * dice.lognormal(0, 0.05, len(ends))).round(1)
    readings = Readings(ends, values, np.zeros(len(ends), "u1"))
    take_in(world.users["manager"], analyser, Delivery(readings, 3600, PPB, False, "import", "Synthetic readings"))
