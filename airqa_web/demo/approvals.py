"""Two complete type-approval campaigns, each with its report. The readings are synthetic."""

import math
from typing import Any

from airqa_web.demo.world import World
from apps.analysers.models import AnalyserModel
from apps.analysers.services import save_model
from apps.certificates.approvals import services
from apps.certificates.approvals.models import Campaign, DesignChange
from apps.metrology.inputs import Values
from apps.metrology.type_approval import conditions
from apps.reports.kinds import KINDS
from apps.reports.services import request_report

FIELD_DAYS = 98
_SETUP = {
    "equipment": "Dilution calibrator, zero-air generator, climate chamber, data logger",
    "settings": "As delivered",
    "gas": "Certified cylinder SYN-7, diluted with zero air",
    "gas_percent": 2,
    "pressure": {"set": 101.3, "min": 101.2, "max": 101.4},
    "gas_temperature": {"set": 21, "min": 20.4, "max": 21.7},
    "surrounding_temperature": {"set": 21, "min": 20.2, "max": 21.9},
    "station_temperature": {"min": 18.5, "max": 23.1},
    "voltage": {"set": 230, "min": 229, "max": 231},
    "flow": {"set": 0.8, "min": 0.797, "max": 0.804},
    "volume": {"set": 200, "min": 199, "max": 201},
}
_IMPURITIES = {"co2": 1, "no": 0.2, "n2o": 0.1, "h2o": 5, "co": 0.02, "organics": 0.3, "benzene": 0.02}


class _Unit:
    """An analyser under test. `weakness` scales its sensitivities."""

    def __init__(self, serial: str, noise: float, weakness: float) -> None:
        self.serial, self.noise, self.weakness, self.dice = serial, noise, weakness, World.dice("approval", serial)

    def read(self, level: float, count: int, effect: float = 0) -> list[float]:
        return [round(level + effect * self.weakness + self.dice.gauss(0, self.noise), 2) for _ in range(count)]

    def step(self, at: float, level: float, count: int, effect: float, zero: bool = False) -> Values:
        return {"at": at, "span": self.read(level, count, effect)} | (
            {"zero": self.read(0, count, effect / 5)} if zero else {}
        )

    def ends(self, low: float, high: float, level: float, count: int, effect: float, zero: bool = False) -> Values:
        steps = {
            "low": self.step(low, level, count, -effect, zero),
            "high": self.step(high, level, count, effect / 2, zero),
        }
        return {"concentration": level, **steps}

    def levels(self, applied: list[float], count: int, bow: float) -> Values:
        rows = [
            {"concentration": c, "readings": self.read(c, count, bow * c * (1 - c / max(applied)))} for c in applied
        ]
        return {"dilution_percent": 0.8, "levels": rows}

    def drift(self, level: float, days: list[int], count: int) -> Values:
        checks = [
            {"day": d, "zero": self.read(0, count, d / 500), "span": self.read(level, count, -level * d / 6000)}
            for d in days
        ]
        return {
            "concentration": level,
            "start": {"zero": self.read(0, count), "span": self.read(level, 5)},
            "checks": checks,
        }

    def trace(self) -> Values:
        seconds, switches, trace, value = range(0, 3910, 10), list(range(60, 3900, 480)), [], 0.0
        for second in seconds:
            target = 65 * (sum(at + 10 < second for at in switches) % 2)
            value += (target - value) * (1 - math.exp(-10 / (15 * self.weakness)))
            trace += self.read(value, 1)
        return {"concentration": 65, "seconds": list(seconds), "trace": trace, "switches": switches}


def _carbon_monoxide(u: _Unit) -> dict[str, Values]:
    def interferent(tested: float, effect: float) -> Values:
        return {
            "tested": tested,
            "concentration": 8.6,
            "zero": u.read(0, 3, effect),
            "span": u.read(8.6, 3, 1.3 * effect),
        }

    nominal = {name: u.step(21, 65, 3, 0, zero=True) for name in ("before", "between", "after")}
    mixtures = {"h2o": (19, 0.14), "co2": (500, -0.06), "no": (1, 0.03), "n2o": (50, 0.03)}
    return {
        "response_time": u.trace(),
        "short_term_drift": {
            "concentration": 65,
            "hours": 12,
            "start": {"zero": u.read(0, 20), "span": u.read(65, 20)},
            "end": {"zero": u.read(0, 20, 0.03), "span": u.read(65, 20, 0.2)},
        },
        "repeatability": {"concentration": 8.6, "low": u.read(0, 20), "readings": u.read(8.6, 20)},
        "lack_of_fit": u.levels([68.8, 34.4, 0, 51.6, 17.2, 81.7], 5, 0.015),
        "pressure": u.ends(80, 110, 65, 3, 1.4),
        "gas_temperature": u.ends(0, 30, 65, 3, 0.5),
        "surrounding_temperature": u.ends(0, 30, 65, 3, 1.3, zero=True) | nominal,
        "voltage": u.ends(210, 240, 65, 3, 0.15, zero=True),
        "interferents": {"mixture_percent": 3, **{name: interferent(*one) for name, one in mixtures.items()}},
        "averaging": {
            "concentration": 8.6,
            "runs": [{"constant": u.read(8.6, 4), "varying": u.read(4.3, 4, -0.08)} for _ in range(3)],
        },
        "port_difference": {"concentration": 65, "sample": u.read(65, 3, 0.12), "calibration": u.read(65, 3)},
        "long_term_drift": u.drift(65, list(range(14, FIELD_DAYS + 1, 14)), 5),
    }


def _benzene(u: _Unit) -> dict[str, Values]:
    compared = {"concentration": 5, "mixture_percent": 6}
    return {
        "short_term_drift": {
            "concentration": 38,
            "hours": 12,
            "start": {"span": u.read(38, 5)},
            "end": {"span": u.read(38, 5, 0.4)},
        },
        "repeatability": {
            "low_concentration": 0.5,
            "concentration": 5,
            "low": u.read(0.5, 11),
            "readings": u.read(5, 11),
        },
        "lack_of_fit": u.levels([25, 5, 15, 2.5, 45, 0], 4, 0.012),
        "pressure": u.ends(80, 110, 38, 5, 0.9),
        "surrounding_temperature": u.ends(0, 30, 38, 5, 0.8) | {"adjusted": 38},
        "voltage": u.ends(210, 240, 38, 5, 0.08),
        "water": {**compared, "tested": 19, "without": u.read(5, 3), "with": u.read(5, 3, -0.12)},
        "organic_compounds": {**compared, "without": u.read(5, 3), "with": u.read(5, 3, 0.1)},
        "carry_over": {
            "concentration": 45,
            "runs": [{"high": u.read(45, 2), "zero": u.read(0, 1, 0.3)[0]} for _ in range(3)],
        },
        "port_difference": {"concentration": 38, "sample": u.read(38, 5, 0.08), "calibration": u.read(38, 5)},
        "long_term_drift": u.drift(38, [*range(2, 14, 2), *range(14, FIELD_DAYS + 1, 14)], 4),
    }


def _parallel(units: list[_Unit], level: float) -> Values:
    hours = [hour for hour in range(1, 24 * FIELD_DAYS + 1) if hour % 336 > 1]
    air = [level * (1 + 0.5 * math.sin(hour * math.pi / 12) + 0.3 * math.sin(hour / 40)) for hour in hours]
    first, second = ([unit.read(value, 1, 0.05 * value)[0] for value in air] for unit in units)
    return {"hours": hours, "first": first, "second": second}


def _setup(campaign: Campaign, test: str) -> dict[str, Any]:
    setup: dict[str, Any] = {}
    for field in conditions.fields(campaign.programme, campaign.programme.procedures[test]):
        if field.name in ("test_gas", "zero_gas"):
            setup[field.name] = {one.name: _IMPURITIES[one.name] for one in field.fields}
        elif field.type == "flag" or field.name in _SETUP:
            setup[field.name] = _SETUP.get(field.name, True)
    if test == "pressure":  # One departure, to show how it is reported.
        setup["surrounding_temperature"] = {"set": 21, "min": 20.6, "max": 23.4}
    return setup


def _start(world: World, code: str, standard: str, name: str, principle: str, units: list[_Unit]) -> Campaign:
    model = AnalyserModel(standard=standard, manufacturer="Synthetic Instruments", name=name, principle=principle)
    campaign = Campaign(
        code=code,
        model=save_model(world.users["manager"], model),
        calibration_gas_percent=2,
        laboratory="Synthetic test laboratory",
        manufacturer_address="1 Example Road, Example Town",
        application="Continuous measurement of ambient air at fixed stations.",
        principle=f"{principle}. The detector's signal is scaled to a concentration by a calibration with span gas.",
        set_up="Rack unit with internal pump, particle filter and valve block. Software 2.1.",
        specifications="210 to 240 V, 50 Hz; 0 to 30 °C; Ethernet and serial outputs.",
        field_site="Urban traffic station, 4 m from the kerb. Both analysers on one glass manifold.",
    )
    return services.save_campaign(world.users["manager"], campaign, [unit.serial for unit in units])


def _run(world: World, campaign: Campaign, units: list[_Unit], tests: Any, air: float) -> None:
    def record(test: str, unit: _Unit, data: Values, partner: str = "") -> None:
        procedures = campaign.programme.procedures
        day = world.ago(30 if procedures[test].in_field else 170 - 2 * list(procedures).index(test)).date()
        entry = services.Entry(test, unit.serial, day, data, _setup(campaign, test), partner)
        services.record_test(world.users["technician"], campaign, entry)

    for unit in units:
        for test, data in tests(unit).items():
            record(test, unit, data)
        faults = [{"day": 41, "hours": 19, "nature": "Pump stalled"}] if unit is units[1] else []
        record("availability", unit, {"total_hours": 24 * FIELD_DAYS, "service_hours": 16, "faults": faults})
    record("reproducibility", units[0], _parallel(units, air), units[1].serial)
    manager = world.users["manager"]
    services.approve(manager, campaign, "The deviations are too small to affect a result.")
    services.record_change(
        manager,
        DesignChange(model=campaign.model, type=0, changed_on=world.ago(5).date(), description="New front panel."),
    )
    request_report(manager, KINDS["type_approval"], campaign)


def load(world: World) -> None:
    units = [_Unit("IR5-001", 0.02, 1), _Unit("IR5-002", 0.025, 1.2)]
    _run(
        world,
        _start(world, "TA-CO-1", "en14626", "IR-500", "Non-dispersive infrared absorption", units),
        units,
        _carbon_monoxide,
        0.7,
    )
    units = [_Unit("GC2-001", 0.03, 1), _Unit("GC2-002", 0.035, 1.2)]
    _run(
        world,
        _start(world, "TA-BZ-1", "en14662-3", "GC-20", "Gas chromatography with photo-ionisation", units),
        units,
        _benzene,
        2.2,
    )
