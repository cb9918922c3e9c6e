"""Two years of checks: mostly healthy, with one analyser drifting, one overdue, one failed and repaired."""

from collections.abc import Iterator
from typing import Any

from airqa_web.demo import gases
from airqa_web.demo.register import CO, SWAPPED_DAYS_AGO
from airqa_web.demo.world import HISTORY_DAYS, World
from apps.analysers.models import Analyser
from apps.calibrations.models import LogEntry
from apps.calibrations.services.checks import Entry, record_checks
from apps.calibrations.services.logbook import add_entry

DRIFTING, OVERDUE, REPAIRED = "CO-02", "BZ-04", "CO-04"
FAILED_DAYS_AGO = 120
DRIFT_DAYS = 70

# Days between checks, a little inside each interval. The rest are done once, at installation.
EVERY = {
    CO: {"calibration": 87, "filter": 87, "gas_verification": 174, "lack_of_fit": 348, "maintenance": 348},
    "en14662-3": dict.fromkeys(
        ("calibration", "filter", "gas_verification", "lack_of_fit", "maintenance", "repeatability"), 348
    ),
}
CLEANING = ("filter_housing", "sampling_line", "sampling_line_change")


def load(world: World) -> None:
    technician = world.users["technician"]
    for analyser in world.analysers.values():
        record_checks(technician, list(Simulation(world, analyser).entries()))
    repaired = world.analysers[REPAIRED]
    notes = [
        (repaired, "malfunction", FAILED_DAYS_AGO, 12, "Span response has dropped. The infrared source flickers."),
        (repaired, "repair", FAILED_DAYS_AGO - 1, 5, "Replaced the infrared source and cleaned the sample cell."),
        (world.analysers["CO-03"], "note", SWAPPED_DAYS_AGO - 20, 9, "Overhauled. On the shelf as a spare."),
        (world.analysers["BZ-01"], "change", 300, 10, "New carrier gas cylinder."),
    ]
    for analyser, kind, days, hour, text in notes:
        add_entry(technician, LogEntry(analyser=analyser, kind=kind, performed_at=world.ago(days, hour), text=text))


class Simulation:
    """One analyser's response, and the checks that a diligent technician makes on it."""

    def __init__(self, world: World, analyser: Analyser) -> None:
        self.world, self.analyser, self.code = world, analyser, analyser.code
        self.dice = world.dice("history", analyser.code)
        self.is_co = analyser.standard == CO
        self.gas = 65.0 if self.is_co else 37.5
        self.first = SWAPPED_DAYS_AGO if self.code == "CO-07" else HISTORY_DAYS
        self.last = {"CO-03": SWAPPED_DAYS_AGO + 1, OVERDUE: 19}.get(self.code, 1)

    def entries(self) -> Iterator[Entry]:
        cleaning = dict.fromkeys(CLEANING, 174 if self.is_co else 348)
        every = EVERY[self.analyser.standard] | cleaning | {"consumables": 174}
        # Each site has its own rhythm, so that due dates are spread over the weeks.
        shift = self.world.dice("visits", self.code).randrange(0, 80)
        kinds = [spec.kind for spec in self.analyser.method.offered(self.analyser.on_manifold)]
        calibrated: set[int] = set()
        for place, kind in enumerate(reversed(kinds)):
            if kind == "zero_span":
                days = {*calibrated, *range(self.last + shift % 6, self.first, 7)}  # Each calibration has its baseline.
            else:
                days = {
                    self.first,
                    *range(self.first + shift - every.get(kind, 9999), self.last - 1, -every.get(kind, 1)),
                }
            if self.code == REPAIRED:
                days = self._around_the_failure(kind, days)
            if kind == "calibration":
                calibrated = days
            named = self._gases(kind)
            for day in sorted(days, reverse=True):
                data = getattr(self, kind, self.work)(day)
                yield Entry(self.analyser, kind, self.world.ago(day, 7 + place / 4), data, **named)

    def _gases(self, kind: str) -> dict[str, Any]:
        own = gases.codes(self.analyser.site or self.world.sites["PRK"], self.analyser.standard)
        checking, calibrating = ("span", "zero_air"), ("calibration", "zero")
        used = {"zero_span": checking, "gas_verification": checking, "calibration": calibrating}.get(kind, ())
        roles = ("gas", "zero_gas") if self.code == gases.COARSE else ("gas",)
        return {role: self.world.gases[own[name]] for role, name in zip(roles, used, strict=False)}

    def _around_the_failure(self, kind: str, days: set[int]) -> set[int]:
        failure = {FAILED_DAYS_AGO} if kind == "zero_span" else set()
        repair = {FAILED_DAYS_AGO - 1} if kind in ("zero_span", "calibration", "lack_of_fit") else set()
        return days | failure | repair

    def noisy(self, value: float, sd: float, count: int) -> list[float]:
        return [round(self.dice.gauss(value, sd), 2) for _reading in range(count)]

    def response(self, day: int) -> float:
        if self.code == DRIFTING and day < DRIFT_DAYS:
            return 1 - 0.038 * (DRIFT_DAYS - day) / DRIFT_DAYS
        return 0.925 if self.code == REPAIRED and day == FAILED_DAYS_AGO else 1

    def zero_span(self, day: int) -> dict[str, Any]:
        # A calibration falls inside the drift, so it must be steep enough to signal from the new baseline.
        loss = (1 - self.response(day)) * (1.5 if self.code == DRIFTING else 1)
        span = self.noisy(0.97 * self.gas * (1 - loss), 0.003 * self.gas, 1)[0]
        return {"span": span} | ({"zero": self.noisy(0.02, 0.03, 1)[0]} if self.is_co else {})

    def calibration(self, day: int) -> dict[str, Any]:
        span = self.gas * self.response(day) * self.dice.gauss(1, 0.004)
        data = {
            "gas_concentration": self.gas,
            "gas_uncertainty_percent": gases.COARSE_PERCENT if self.code == gases.COARSE else 2 if self.is_co else 3,
            "zero_readings": self.noisy(0.02, 0.04, 10) if self.is_co else self.noisy(0.01, 0.005, 1),
            "span_readings": self.noisy(span, 0.15, 10)
            if self.is_co
            else [round(0.9 * span, 2), *self.noisy(span, 0.09, 4)],
        }
        if self.code == gases.COARSE:
            data |= {"zero_after": data["zero_readings"], "span_after": data["span_readings"]}
            data |= {"zero_readings": self.noisy(0.37, 0.04, 10), "span_readings": self.noisy(1.045 * span, 0.15, 10)}
        return data

    def repeatability(self, day: int) -> dict[str, Any]:
        return {"readings": self.noisy(0.02, 0.04, 10) if self.is_co else self.noisy(0.5, 0.03, 11)}

    def gas_verification(self, day: int) -> dict[str, Any]:
        certified = round(0.97 * self.gas, 1)
        found = {"zero": self.noisy(0, 0.005, 1)[0], "span": self.noisy(certified, 0.2, 1)[0]}
        return {**found, "certified": certified}

    def lack_of_fit(self, day: int) -> dict[str, Any]:
        spec, top = self.analyser.method.checks["lack_of_fit"], float(self.analyser.range_in_use)
        applied = [round(top * percent / 100, 1) for percent in spec.initial_levels_percent or spec.levels_percent]
        bow = self.dice.uniform(0.004, 0.018)
        return {
            "levels": [
                {"concentration": c, "readings": self.noisy(c + bow * c * (1 - c / top), 0.04, 5)} for c in applied
            ]
        }

    def _pair(self, loss_percent: float) -> dict[str, Any]:
        return {"reference": 10.1, "measured": round(10.1 * (1 - loss_percent / 100), 2)}

    def filter(self, day: int) -> dict[str, Any]:
        return self._pair(self.dice.uniform(0.2, 1.8))

    def sampling_line(self, day: int) -> dict[str, Any]:
        return self._pair(self.dice.uniform(0.1, 1.1))

    manifold_efficiency = sampling_line

    def filter_lifetime(self, day: int) -> dict[str, Any]:
        return {"steps": [{"age_days": age, **self._pair(age / 200)} for age in (7, 14, 28, 56, 112, 224, 365)]}

    def manifold_pressure(self, day: int) -> dict[str, Any]:
        return {"pressure_drop": round(self.dice.uniform(0.1, 0.4), 2)}

    def installation(self, day: int) -> dict[str, Any]:
        return {field.name: True for field in self.analyser.method.checks["installation"].fields}

    def data_transmission(self, day: int) -> dict[str, Any]:
        values = self.noisy(1.5, 0.4, 3)
        return {"displayed": values, "logged": values, "received": values, "tolerance": 0}

    def work(self, day: int) -> dict[str, Any]:
        return {}
