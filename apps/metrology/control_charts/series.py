"""One chart over an analyser's history: its targets, limits, signals and episodes."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal, localcontext
from functools import lru_cache
from typing import NamedTuple

from apps.metrology.control_charts.rules import Design, Monitor, Step
from apps.metrology.control_charts.spread import FLOOR, from_alarm_limit
from apps.metrology.inputs import Values
from apps.metrology.methods import CheckSpec
from apps.metrology.numbers import PRECISE

QUANTITIES = ("zero", "span")
# A healthy analyser meets these sooner or later when its target is one noisy reading.
SENSITIVE = frozenset({"eight_one_side", "six_trending", "cusum"})
QUIET_POINTS = 3  # in a row, to end an episode


@dataclass(frozen=True)
class Settings:
    s_ams: Decimal | None = None  # None: the alarm limit is the action limit
    n: int = 1
    smoothing: Decimal = Decimal("0.25")
    k: Decimal = Decimal(3)
    cusum_k: Decimal = Decimal("0.5")
    cusum_h: Decimal = Decimal(5)
    target_readings: int = 1
    every_signal_alerts: bool = False


class Reading(NamedTuple):
    value: Decimal
    baseline: Decimal | None  # None: it sets the baseline
    action_limit: Decimal
    failed: bool
    settings: Settings


class Judged(NamedTuple):
    design: Design
    step: Step
    restarts: bool
    signals: tuple[str, ...]
    alerting: bool
    episode: int | None  # the index of the reading that began it


def exact(number: float) -> Decimal:
    return Decimal(repr(number))


def criterion_keys(spec: CheckSpec, quantity: str) -> set[str]:
    return {c.key for c in spec.criteria if c.quantity.startswith(f"{quantity}_drift")}


def action_limit(spec: CheckSpec, quantity: str, limits: Values, baseline: Decimal, top: Decimal) -> Decimal:
    """How far a reading may be from its baseline under these limits, in the method's unit."""
    scales = {"": Decimal(1), "_percent": abs(baseline) / 100, "_of_range": top / 100}
    found = []
    for criterion in spec.criteria:
        scale = scales.get(criterion.quantity.removeprefix(f"{quantity}_drift"))
        if scale and (limit := limits.get(criterion.key)):
            found.append(max(exact(limit) * scale, criterion.allowance.limit if criterion.allowance else 0))
    # A quantity that is not judged borrows the other's absolute allowance, or else the floor of 6.4.3.
    borrowed = [criterion.allowance.limit for criterion in spec.criteria if criterion.allowance]
    return Decimal(min(found or borrowed or [3 * FLOOR * top]))


@lru_cache(maxsize=2048)
def _design(target: Decimal, limit: Decimal, s: Settings) -> Design:
    return Design(target, s.s_ams or from_alarm_limit(limit, s.n), s.n, s.smoothing, s.k, s.cusum_k, s.cusum_h)


def _target(first: list[Decimal], reading: Reading) -> Decimal:
    """The baseline, until enough readings have followed it to give a mean."""
    count = reading.settings.target_readings
    if 1 < count <= len(first):
        return sum(first[:count], Decimal(0)) / count
    return reading.value if reading.baseline is None else reading.baseline


def _alerts(signals: tuple[str, ...], reading: Reading, design: Design) -> bool:
    if reading.settings.every_signal_alerts or not SENSITIVE.issuperset(signals):
        return True
    return abs(reading.value - design.target) > design.widths.sigma


def judge(readings: Iterable[Reading]) -> list[Judged]:
    """Each reading is judged by those before it alone, so a later one changes nothing."""
    judged: list[Judged] = []
    first: list[Decimal] = []
    monitor, design, terms, episode, quiet = None, None, None, None, 0
    baseline: Decimal | None = None
    with localcontext(PRECISE):
        for index, reading in enumerate(readings):
            if reading.baseline is None:
                first, monitor, episode = [], None, None
            elif reading.baseline != baseline:
                # Another cylinder: its step must not reach the target, the runs or the sums.
                first, monitor = [], None
            baseline = reading.value if reading.baseline is None else reading.baseline
            target = _target(first, reading)
            first.append(reading.value)
            restarts = monitor is None or monitor.target != target
            if monitor is None or restarts:
                monitor = Monitor(target)
            if design is None or terms != (target, reading.action_limit, reading.settings):
                terms = target, reading.action_limit, reading.settings
                design = _design(*terms)
            step = monitor.step(reading.value, design)
            signals = ("failed", *step.signals) if reading.failed else step.signals
            alerting = bool(signals) and _alerts(signals, reading, design)
            quiet = 0 if alerting else quiet + 1
            if alerting and episode is None:
                episode = index
            elif quiet >= QUIET_POINTS:
                episode = None
            judged.append(Judged(design, step, restarts, signals, alerting, episode))
    return judged
