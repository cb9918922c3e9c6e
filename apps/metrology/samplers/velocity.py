"""The working range of air velocity: 8.2.2."""

from decimal import Decimal
from itertools import pairwise
from statistics import median

from apps.metrology.errors import InputError
from apps.metrology.inputs import Field
from apps.metrology.numbers import settle, show
from apps.metrology.samplers import spec
from apps.metrology.samplers.spec import Exposure, Procedure, Trial
from apps.metrology.text import gettext_noop as _

Point = tuple[Decimal, Decimal]  # velocity, and recovery
ORIENTATIONS = ("parallel", "perpendicular")
_EXPOSURE = Exposure("air", "1")
_SPANS = {"any": ("0.01", "4"), "personal, indoors": ("0.1", "1.5"), "personal, also outdoors": ("0.1", "4")}
_NARROWEST = tuple(map(Decimal, _SPANS["personal, indoors"]))


def _edge(outwards: list[Point]) -> Decimal:
    """Where the line through the points first leaves 90 % to 110 %, or else the last velocity tested."""
    for (inner, inner_share), (outer, share) in pairwise(outwards):
        if abs(share - 100) > 10:
            bound = 110 if share > 100 else 90
            return inner + (outer - inner) * (bound - inner_share) / (share - inner_share)
    return outwards[-1][0]


def _working_range(t: Trial, orientation: str, points: list[Point]) -> None:
    lowest, highest = t.data["lowest"], t.data["highest"]
    claimed = [index for index, (speed, _recovery) in enumerate(points) if lowest <= speed <= highest]
    if len({speed for speed, _recovery in points}) != len(points) or len(claimed) < 3:
        raise InputError("sets", f"{orientation}: give each velocity once, and three or more within the claimed range.")
    plateau = t.note("plateau", _("Recovery on the plateau"), median(points[i][1] for i in claimed), at=orientation)
    t.responds(_EXPOSURE, plateau, orientation)
    shares = [(speed, settle(100 * recovery / plateau)) for speed, recovery in points]
    start = min(claimed, key=lambda index: abs(shares[index][1] - 100))
    if abs(shares[start][1] - 100) > 10:
        t.judge(_("Nearest mean to a plateau"), shares[start][1] - 100, "±", 10, "%", "6.2.2", orientation)
        return
    t.judge(_("Works from"), _edge(shares[start::-1]), "≤", lowest, "m/s", "6.2.2", orientation)
    t.judge(_("Works up to"), _edge(shares[start:]), "≥", highest, "m/s", "6.2.2", orientation)


def _velocity(t: Trial) -> None:
    if t.data["highest"] <= t.data["lowest"]:
        raise InputError("highest", "Must be above the lowest velocity.")
    curves: dict[str, list[Point]] = {name: [] for name in ORIENTATIONS}
    for index, row in enumerate(t.data["sets"]):
        air = t.air(_EXPOSURE, t.data["air"] | {name: row[name] for name in ("concentration", "velocity")})
        found = t.recovered(row["orientation"], row["masses"], air, f"sets[{index}].masses")
        curves[row["orientation"]].append((row["velocity"], found.mean))
    low, high = map(Decimal, _SPANS[t.data["use"]])
    for orientation, points in curves.items():
        if not points:
            t.deviations.append(f"The {orientation} orientation was not tested.")
            continue
        points.sort()
        _working_range(t, orientation, points)
        if points[0][0] > low or points[-1][0] < high:
            t.deviations.append(f"The {orientation} sets do not span {show(low)} to {show(high)} m/s.")
        if points[0][0] > _NARROWEST[0] * spec.FAR_FACTOR or points[-1][0] < _NARROWEST[1] / spec.FAR_FACTOR:
            text = _("The %(side)s sets run from %(low)s to %(high)s m/s, where any use needs 0.1 to 1.5.")
            t.shortfalls.append(text % {"side": orientation, "low": show(points[0][0]), "high": show(points[-1][0])})


VELOCITY = Procedure(
    "air_velocity",
    _("Air velocity and orientation"),
    "8.2.2",
    _velocity,
    (
        Field("lowest", _("Lowest velocity claimed"), unit="m/s", sign="positive"),
        Field("highest", _("Highest velocity claimed"), unit="m/s", sign="positive"),
        Field("use", _("Intended use"), "choice", choices=tuple(_SPANS)),
        *spec.ANALYSIS,
        Field("air", _EXPOSURE.label, "group", fields=(spec.MINUTES, spec.TEMPERATURE, spec.HUMIDITY)),
        Field(
            "sets",
            _("Sets of samplers"),
            "rows",
            at_least=3,
            at_most=20,
            fields=(
                Field("orientation", _("Orientation"), "choice", choices=ORIENTATIONS),
                spec.VELOCITY,
                spec.CONCENTRATION,
                spec.masses(),
            ),
        ),
    ),
    _("Six samplers for each velocity and orientation. The claimed range must keep to 90 % to 110 % of the plateau."),
    omissible=True,
)
