"""An extractive N2O monitor at a synthetic plant: checks, a bottle change, readings and a surveillance test."""

from datetime import timedelta
from typing import Any

import numpy as np

from airqa_web.demo.world import World
from apps.analysers.models import Analyser
from apps.analysers.services import save_analyser
from apps.calibrations.services.checks import Entry, record_checks
from apps.measurements.services.batches import Delivery, take_in
from apps.metrology.series.readings import Readings
from apps.reports.kinds import KINDS
from apps.reports.services import request_report
from apps.sites.models import Site
from apps.sites.services import save_site
from apps.surveillance.models import CalibrationFunction
from apps.surveillance.services import annual, monitors

DAYS, TEST_DAYS_AGO, BOTTLE_DAYS_AGO, READING_DAYS = 370, 20, 96, 56
DETAILS = {"gas": "N2O", "unit": "mg/m3", "range_max": 400, "mounting": "extractive", "maintenance_days": 28}
TEXTS = {
    "laboratory": "Synthetic stack-testing laboratory",
    "plant": "A synthetic nitric acid plant. The ports are in the tail-gas stack, at 24 m, beside the monitor's probe.",
    "monitor": "Hot extractive NDIR analyser in a cabinet at the foot of the stack, with a heated line of 30 m.",
    "srm": "NDIR by ISO 21258, extractive, 0 to 400 mg/m³, expanded uncertainty 4 % (synthetic).",
}


def load(world: World) -> None:
    manager = world.users["manager"]
    plant = Site(code="NAP", name="Nitric acid plant", time_zone="Europe/Berlin", type="industrial", sampling="line")
    new = Analyser(code="N2O-01", standard="iso14385-2", serial_number="SYN-4101")
    monitor = save_analyser(manager, new, save_site(manager, plant), world.ago(DAYS))
    monitor = monitors.set_details(manager, monitor, DETAILS | {"sigma0": 10, "reference_oxygen": 3})
    line = {"intercept": -1.2, "slope": 1.02, "valid_max": 240, "sampling_minutes": 30}
    function = CalibrationFunction(analyser=monitor, performed_at=world.ago(DAYS - 8), reference="SYN-CAL-1", **line)
    monitors.add_function(manager, function)
    record_checks(world.users["technician"], [*_routine(world, monitor), *_functional(world, monitor)])
    test = annual.record_test(manager, monitor, _parallel(world))[0]
    annual.extend_range(manager, test, "The plant now runs at a higher load.")
    _readings(world, monitor)
    request_report(manager, KINDS["surveillance"], test)


def _routine(world: World, monitor: Analyser) -> list[Entry]:
    dice, entries = world.dice("stack checks"), []
    for days in range(DAYS - 2, 0, -14):
        bottle, level = ("SYN-B1", 320) if days > BOTTLE_DAYS_AGO else ("SYN-B2", 307)
        data = {"zero": round(dice.gauss(0, 1.5), 1), "span": round(dice.gauss(level, 3), 1), "span_gas": bottle}
        entries.append(Entry(monitor, "zero_span", world.ago(days, 6), data))
    change = {"old_readings": [320.6, 319.8, 320.2], "new_readings": [307.3, 306.6, 307.1], "span_gas": "SYN-B2"}
    return [*entries, Entry(monitor, "bottle_change", world.ago(BOTTLE_DAYS_AGO), change)]


def _functional(world: World, monitor: Analyser) -> list[Entry]:
    dice, checks = world.dice("stack linearity"), monitor.method.checks
    ticks = {field.name: True for field in checks["functional_test"].fields if field.type == "flag"}
    levels = [
        {"concentration": c, "readings": [round(dice.gauss(c * (1.01 - c / 20_000), 0.6), 1) for _ in range(3)]}
        for c in (4 * percent for percent in checks["linearity"].levels_percent)
    ]
    times = {"response_time_s": 85, "certified_response_time_s": 120}
    return [
        Entry(monitor, "functional_test", world.ago(TEST_DAYS_AGO + 1, 8), ticks | times),
        Entry(monitor, "linearity", world.ago(TEST_DAYS_AGO + 1, 11), {"levels": levels}),
    ]


def _parallel(world: World) -> dict[str, Any]:
    signals = (118.4, 152.9, 187.3, 171.6, 139.2, 204.8, 243.5, 222.1)
    errors = (2.1, -1.4, 3.0, 24.6, 0.4, -2.2, 1.7, 3.8)
    pairs = [
        {
            "start": (world.ago(TEST_DAYS_AGO, 7) + index * timedelta(minutes=70)).isoformat(),
            **{"minutes": 30, "coverage_percent": 100, "signal": signal, "srm": round(1.02 * signal - 1.2 + error, 1)},
            **{"moisture": round(1.2 + index % 3 / 10, 1), "oxygen": round(3.1 + index % 4 / 10, 1)},
        }
        for index, (signal, error) in enumerate(zip(signals, errors, strict=True))
    ]
    outlier = {"pair": 4, "decision": "outlier", "reason": "The reference analyser's cooler tripped during this run."}
    return {"response_time_s": 85, "pairs": pairs, "decisions": [outlier], **TEXTS}


def _readings(world: World, monitor: Analyser) -> None:
    dice = np.random.default_rng(world.dice("stack readings").getrandbits(32))
    ends = np.arange(int(world.ago(READING_DAYS, 0).timestamp()), int(world.ago(0, 0).timestamp()), 1800) + 1800
    day = (ends - ends[0]) / 86_400
    high_load = 62 * np.exp(-(((day - 24) / 1.2) ** 2))
    values = 175 + 22 * np.sin(2 * np.pi * day) + high_load + dice.normal(0, 11, len(ends))
    readings = Readings(ends, values.round(1), np.zeros(len(ends), "u1"))
    take_in(world.users["manager"], monitor, Delivery(readings, 1800, "mg/m3", True, "import", "Synthetic readings"))
