"""Chart data in plain types, for pages, REST and PDFs. Every value is in the method's unit."""

from dataclasses import dataclass
from datetime import datetime
from uuid import UUID

from django.utils.translation import gettext_lazy

from apps.control_charts.models import Quantity, SetUp

RULES = {
    "failed": gettext_lazy("The check failed its action criterion"),
    "beyond_alarm": gettext_lazy("A point beyond an alarm limit"),
    "three_beyond_warning": gettext_lazy("Three points in a row beyond a warning limit"),
    "four_of_five": gettext_lazy("Four of five points more than one standard deviation to one side"),
    "eight_one_side": gettext_lazy("Eight points in a row on one side of the target"),
    "six_trending": gettext_lazy("Six points in a row rising or falling"),
    "ewma": gettext_lazy("The weighted average (EWMA) is beyond its limit"),
    "cusum": gettext_lazy("The cumulative sum (CUSUM) is beyond its limit"),
}
MARKS = {
    "calibration": gettext_lazy("Calibration"),
    "cylinder": gettext_lazy("New cylinder"),
    "no_response": gettext_lazy("No response"),
}


@dataclass(frozen=True, slots=True)
class Limits:
    target: float
    s_ams: float
    warning_lower: float
    warning_upper: float
    alarm_lower: float
    alarm_upper: float
    ewma_lower: float
    ewma_upper: float
    cusum: float  # either side of zero
    set_up: int | None


@dataclass(slots=True)
class Point:
    record: UUID
    at: datetime
    value: float
    ewma: float
    cusum_high: float
    cusum_low: float
    limits: Limits
    sets_baseline: bool
    restarts: bool  # runs, EWMA and CUSUM start afresh here
    signals: tuple[str, ...]  # keys of RULES
    alerting: bool  # its signals put the chart out of control
    episode: datetime | None  # since when the chart has been out of control


@dataclass
class Signal:
    """Consecutive points that meet one rule, and either all put the chart out of control or none."""

    rule: str
    first: Point
    last: Point
    count: int = 1
    alerting: bool = False

    @property
    def text(self) -> str:
        return str(RULES[self.rule])


@dataclass(frozen=True)
class Mark:
    kind: str  # a key of MARKS
    at: datetime
    record: UUID

    @property
    def label(self) -> str:
        return str(MARKS[self.kind])


@dataclass(frozen=True)
class Chart:
    quantity: str  # "zero" or "span"
    unit: str
    points: list[Point]
    marks: list[Mark]
    signals: list[Signal]  # by their first point
    set_ups: list[SetUp]
    # The last point's baseline has been ended by a calibration.
    recalibrated: bool

    @property
    def label(self) -> str:
        return str(Quantity(self.quantity).label)

    @property
    def out_of_control(self) -> bool:
        """At the end of the period."""
        return bool(self.points and self.points[-1].episode and not self.recalibrated)

    @property
    def last_episode(self) -> list[Point]:
        """The points of the latest episode, unless a new baseline has come since."""
        for point in [] if self.recalibrated else reversed(self.points):
            if point.episode:
                return [one for one in self.points if one.episode == point.episode]
            if point.sets_baseline:
                break
        return []

    @property
    def segments(self) -> list[list[Point]]:
        """The points, split wherever the chart restarts or its limits change."""
        found: list[list[Point]] = []
        for point in self.points:
            if not found or point.restarts or point.limits is not found[-1][-1].limits:
                found.append([])
            found[-1].append(point)
        return found


def grouped(points: list[Point]) -> list[Signal]:
    signals: list[Signal] = []
    running: dict[str, Signal] = {}
    for point in points:
        before, running = running, {}
        for rule in point.signals:
            if (signal := before.get(rule)) and signal.alerting == point.alerting:
                signal.last, signal.count = point, signal.count + 1
            else:
                signals.append(signal := Signal(rule, point, point, alerting=point.alerting))
            running[rule] = signal
    return signals
