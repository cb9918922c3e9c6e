"""Fifteen months of synthetic readings for a few analysers, their review, and a data report."""

from datetime import datetime, timedelta
from typing import Any

import numpy as np

from airqa_web.demo.history import REPAIRED
from airqa_web.demo.register import CO, SWAPPED_DAYS_AGO
from airqa_web.demo.world import World
from apps.faults.services import rulings
from apps.measurements.services import review
from apps.measurements.services.batches import Delivery, take_in
from apps.metrology.series.readings import Readings
from apps.reports.kinds import KINDS
from apps.reports.services import request_report

DAYS, MINUTE_DAYS = 456, 21


def load(world: World) -> None:
    manager, analysers = world.users["manager"], world.analysers
    start, swap, end = world.ago(DAYS, 0), world.ago(SWAPPED_DAYS_AGO, 6), world.ago(0, 0)
    period = analysers[REPAIRED].suspectperiod_set.filter(void=False).latest("failed_at")
    _import(world, "CO-01", start, world.ago(MINUTE_DAYS, 0), 3600, 0.9)
    _import(world, "CO-01", world.ago(MINUTE_DAYS, 0), end, 60, 0.9)
    _import(world, "CO-03", start, swap, 3600, 0.35)
    _import(world, "CO-07", swap + timedelta(hours=8), end, 3600, 0.35)
    _import(world, REPAIRED, start, end, 3600, 0.7, period)
    _import(world, "BZ-01", start, end, 1800, 1.6)
    reason = "The infrared source faded steadily, and the span check gives the size of the loss."
    rulings.decide(manager, period, rulings.Order("correct", reason, follow_checks=True))
    review.flag_span(
        manager, analysers["CO-01"], "rejected", world.ago(9, 10), world.ago(9, 16), "A generator ran beside the inlet."
    )
    for code, first, last in (("CO-03", start, swap), ("CO-07", swap, world.ago(45)), ("CO-01", start, world.ago(45))):
        review.ratify(manager, analysers[code], first.date(), last.date(), "Reviewed against the checks.")
    request_report(manager, KINDS["data"], world.sites["PRK"], standard=CO, year=world.ago(180).year)


def _import(
    world: World, code: str, start: datetime, end: datetime, step: int, level: float, fault: Any = None
) -> None:
    dice = np.random.default_rng(world.dice("readings", code, step).getrandbits(32))
    ends = np.arange(int(start.timestamp()) + step, int(end.timestamp()) + 1, step)
    hour, day = ends / 3600 % 24, ends / 86_400
    rush = 0.6 + 0.7 * np.exp(-(((hour - 7) / 1.8) ** 2)) + 0.8 * np.exp(-(((hour - 17) / 2.5) ** 2))
    winter = 1 + 0.35 * np.cos(2 * np.pi * (day - 15) / 365.25)
    knots = np.arange(day[0], day[-1] + 2, 1.5)
    weather = np.exp(np.interp(day, knots, dice.normal(0, 0.35, len(knots))))
    values = level * rush * winter * weather * dice.lognormal(0, 0.12, len(ends))
    if step == 60:  # the generator
        values[(ends > world.ago(9, 10).timestamp()) & (ends <= world.ago(9, 16).timestamp())] *= 6
    if fault:
        times = [at.timestamp() for at in (fault.start, fault.failed_at, fault.until)]
        values *= np.interp(ends, times, [1, 0.925, 0.925], right=1)
    cut = (start + timedelta(days=int(dice.integers(40, 150)))).timestamp()
    logged = (ends < cut) | (ends > cut + 2.5 * 86_400)  # a power cut
    readings = Readings(ends, (values + 0.02).round(3), np.zeros(len(ends), "u1"))[logged]
    analyser = world.analysers[code]
    delivery = Delivery(readings, step, analyser.method.unit, False, "import", f"Synthetic readings, {step} s")
    take_in(world.users["manager"], analyser, delivery)
