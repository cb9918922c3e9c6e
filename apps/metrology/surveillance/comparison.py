"""The statistics of parallel measurements (7.3 to 7.5)."""

from collections.abc import Sequence
from decimal import Decimal, localcontext

from apps.metrology import inputs
from apps.metrology.inputs import Field, Values
from apps.metrology.numbers import PRECISE, settle
from apps.metrology.statistics import mean, standard_deviation
from apps.metrology.surveillance.evidence import why_it_shows_nothing

MIN_PAIRS = 5
GRUBBS_ALPHA = 0.05  # two-sided


def _student(freedom: int, probability: float) -> Decimal:
    from scipy.special import stdtrit

    return Decimal(float(stdtrit(freedom, probability)))


def k_v(count: int) -> Decimal:
    """Table 1, for any number of pairs."""
    from scipy.special import chdtri

    return (Decimal(float(chdtri(count - 1, 0.5))) / (count - 1)).sqrt()


def grubbs_limit(count: int) -> Decimal:
    t = _student(count - 2, 1 - GRUBBS_ALPHA / (2 * count))
    return (count - 1) / Decimal(count).sqrt() * (t**2 / (count - 2 + t**2)).sqrt()


def grubbs(differences: Sequence[Decimal]) -> Values | None:
    """The test of the value that is furthest from the mean. None with too few values, or all alike."""
    if len(differences) < 3 or not settle(sd := standard_deviation(differences)):
        return None
    centre = mean(differences)
    distances = [abs(value - centre) for value in differences]
    g, limit = max(distances) / sd, grubbs_limit(len(differences))
    return {"index": distances.index(max(distances)), "g": g, "limit": limit, "outlier": g > limit}


def both_tests(differences: Sequence[Decimal], sigma0: Decimal) -> Values:
    """Formulae 3 to 6."""
    count = len(differences)
    bias, sd = settle(mean(differences)), settle(standard_deviation(differences))
    factor, t = k_v(count), _student(count - 1, 0.95)
    variability_limit = Decimal("1.5") * sigma0 * factor
    calibration_limit = t * sd / Decimal(count).sqrt() + sigma0
    return {
        "n": count,
        "mean_difference": bias,
        "sd": sd,
        "k_v": factor,
        "t": t,
        "variability_limit": variability_limit,
        "calibration_limit": calibration_limit,
        "variability_accepted": sd <= variability_limit,
        "calibration_accepted": abs(bias) <= calibration_limit,
    }


_INPUT = (
    Field("sigma0", "σ0", sign="positive"),
    Field("pairs", "Pairs", "rows", at_least=MIN_PAIRS, fields=(Field("srm", "SRM"), Field("ams", "AMS"))),
)


def calculator(raw: object) -> Values:
    """For pairs that are calibrated and at standard conditions. It names an outlier but leaves none out."""
    given = inputs.read(_INPUT, raw)
    with localcontext(PRECISE):
        differences = [pair["srm"] - pair["ams"] for pair in given["pairs"]]
        found = grubbs(differences)
        outlier = found["index"] + 1 if found and found["outlier"] else None
        tests = both_tests(differences, given["sigma0"])
    passed = tests["variability_accepted"] and tests["calibration_accepted"]
    signals, references = ([pair[column] for pair in given["pairs"]] for column in ("ams", "srm"))
    reasons = why_it_shows_nothing(signals, references) if passed else []
    return tests | {"outlier": outlier, "shows_nothing": bool(reasons), "warnings": reasons}
