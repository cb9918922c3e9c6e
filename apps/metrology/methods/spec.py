"""The shape of a method: the checks it needs, with their inputs, intervals and criteria."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Literal

from apps.metrology import units
from apps.metrology.errors import InputError
from apps.metrology.inputs import CONCENTRATION, Field
from apps.metrology.intervals import Interval
from apps.metrology.text import quoted

# What a failure can bear on. Only a malfunction that is logged for a whole station bears on the site.
CHANNEL, INSTRUMENT, LINE, MANIFOLD, SITE = "channel", "instrument", "line", "manifold", "site"


@dataclass(frozen=True)
class Allowance:
    """The second half of "whichever is greater": it must be used up too before a criterion trips."""

    quantity: str
    limit: Decimal
    unit: str = CONCENTRATION


@dataclass(frozen=True)
class Criterion:
    """Trips when `quantity`, a key of the results, stands to the limit as `operator` says."""

    key: str
    label: str
    quantity: str
    operator: Literal[">=", ">", "<=", "<"]
    limit: Decimal | None  # None: the network sets it, or `limit_from` names it
    unit: str
    clause: str
    limit_from: str = ""  # a key of the results or the context
    absolute: bool = True
    allowance: Allowance | None = None
    each: str = ""  # judge every row of this list in the results
    also: tuple[tuple[str, str], ...] = ()  # further (quantity, label) pairs under the same limit

    @property
    def adjustable(self) -> bool:
        """A limit that comes from a record, or a count that must be nil, is not the network's to set."""
        return not self.limit_from and self.limit != 0

    def is_loosened_by(self, limit: Decimal) -> bool:
        if self.limit is None:
            return False
        return limit < self.limit if self.operator.startswith("<") else limit > self.limit


@dataclass(frozen=True)
class Extension:
    """A longer interval that the standard allows once zero/span checks have shown stability."""

    interval: Interval
    period: Interval
    limit_percent: Decimal
    clause: str


@dataclass(frozen=True)
class CheckSpec:
    kind: str
    label: str
    clause: str
    formula: str
    fields: tuple[Field, ...]
    action: str
    criteria: tuple[Criterion, ...] = ()
    interval: Interval | None = None
    extension: Extension | None = None
    longest: Interval | None = None  # no adjustment may exceed it
    # Owed this long after every installation, whatever was done at an earlier site.
    at_installation: Interval | None = None
    on_site: bool = False  # and cannot be done in the laboratory beforehand
    after: tuple[str, ...] = ()  # kinds of log entry that make it due at once
    remedy: str = ""  # the kind whose pass closes a failure; by default its own
    satisfied_by: tuple[str, ...] = ()  # other kinds that include it
    suspect_since: tuple[str, ...] = ()  # other kinds whose last pass bounds the data that a failure puts in doubt
    minutes: int = 0  # how long it usually keeps the analyser from measuring
    conditioning_minutes: int = 0  # and how long after that its readings do not count yet
    capped_by: str = ""  # the kind whose `lifetime_days` shortens the interval
    complete_at_days: int = 112  # a lifetime test ends at this age, past which the standard's own interval governs
    # Belongs to the sampling system, so its clock runs on when the analyser is swapped.
    sampling_system: bool = False
    needs_manifold: bool = False
    levels_percent: tuple[int, ...] = ()  # concentrations to apply, as % of the range
    initial_levels_percent: tuple[int, ...] = ()  # where the test at installation needs more
    initial_readings: int = 0
    guide: str = ""
    own: bool = False  # of a network's own method, to which no standard's clause or rule applies
    retired: bool = False  # kept for its records, but no longer due or offered
    upkeep: bool = False  # work on the instrument as a whole, which counts for all its channels
    level: Decimal | None = None  # the one concentration that its clause prescribes; 0 is zero gas
    span_percent: tuple[int, int] | None = None  # a span gas outside these % of the range in use gets a warning
    zero_clause: str = ""  # the clause by which a zero above the detection limit is a deviation, though no failure

    @property
    def bears_on(self) -> str:
        """Name the part of a station that is at fault when this check fails."""
        if self.needs_manifold:
            return MANIFOLD
        if self.sampling_system:
            return LINE
        return INSTRUMENT if self.upkeep else CHANNEL

    @property
    def shows_drift(self) -> bool:
        """Tell whether its error is a drift of the analyser, which a calibration takes out."""
        return self.kind in ("zero_span", "calibration", "bottle_change")

    @property
    def remedy_kind(self) -> str:
        return self.remedy or self.kind

    @property
    def limits(self) -> dict[str, Decimal | None]:
        return {criterion.key: criterion.limit for criterion in self.criteria}

    def with_limits(self, limits: Mapping[str, Decimal | float | None]) -> "CheckSpec":
        exact = {key: None if limit is None else Decimal(str(limit)) for key, limit in limits.items()}
        criteria = tuple(replace(c, limit=exact.get(c.key, c.limit)) for c in self.criteria)
        return replace(self, criteria=criteria)


@dataclass(frozen=True)
class Method:
    code: str
    name: str
    pollutant: str
    unit: str  # of checks and budgets
    report_unit: str  # of ambient results
    range_max: Decimal  # the certification range
    checks: Mapping[str, CheckSpec] = field(repr=False)
    to_mass: Decimal | None = None
    to_mole: Decimal | None = None
    stack: bool = False  # each analyser has its own gas, unit and calibration function
    version: int = 0  # of a network's own method; a built-in one has none
    filter_optional: bool = False  # an analyser may have no particle filter

    def offered(self, manifold: bool) -> list[CheckSpec]:
        """The checks that a technician can choose from, with or without a manifold."""
        return [spec for spec in self.checks.values() if not spec.retired and (manifold or not spec.needs_manifold)]

    @property
    def own(self) -> bool:
        return self.version > 0

    @property
    def routine_check(self) -> CheckSpec | None:
        """Return the zero and span check, which a network's own method may lack."""
        return self.checks.get("zero_span")

    def check(self, kind: object) -> CheckSpec:
        if not isinstance(kind, str) or kind not in self.checks:
            raise InputError("kind", f"{self.name} has no check {quoted(kind)}. Use {', '.join(self.checks)}.")
        return self.checks[kind]

    def unit_text(self, unit: str) -> str:
        return unit.replace(CONCENTRATION, self.unit)

    def factor(self, source: str, target: str) -> Decimal:
        return units.factor(source, target, self.to_mass, self.to_mole)


def by_kind(*specs: CheckSpec) -> dict[str, CheckSpec]:
    return {spec.kind: spec for spec in specs}
