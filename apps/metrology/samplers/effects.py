"""Method recovery and precision: 8.3.3. Clause 6 judges these through the expanded uncertainty."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from itertools import pairwise

from apps.metrology.errors import InputError
from apps.metrology.inputs import Field
from apps.metrology.numbers import settle, show
from apps.metrology.samplers.scope import CORRECTED_ABOVE, SLACK
from apps.metrology.samplers.spec import ANALYSIS, Exposure, Procedure, Replicates, Trial, pooled, replicates
from apps.metrology.text import gettext_noop as _

_TIMES = (Exposure("short", "1", 30), Exposure("medium", "1"), Exposure("long", "1", 480))
_LEVELS = (Exposure("tenth", "0.1"), Exposure("half", "0.5"), Exposure("limit", "1"), Exposure("twice", "2"))
_HUMIDITIES = tuple(
    Exposure(f"{name}_{air}", level, humidity=humidity, varied="humidity")
    for name, level in (("low", "0.1"), ("high", "2"))
    for air, humidity in (("dry", 20), ("humid", 80))
)
_TEMPERATURES = (
    Exposure("cold", "2", temperature=10, varied="temperature"),
    Exposure("warm", "2", temperature=40, varied="temperature"),
)
# Half of 20 % to 80 % (8.3.3.4), and half of the least range of 10 °C to 30 °C (8.3.3.5).
_LEAST_HUMIDITY_STEP, _LEAST_TEMPERATURE_STEP = 30, 10


def _sets(t: Trial, exposures: Sequence[Exposure]) -> list[Replicates]:
    sets = [t.exposed(one) for one in exposures]
    for exposure, found in zip(exposures, sets, strict=True):
        t.responds(exposure, found.mean * (t.data.get("correction", 1) if exposure.name == "warm" else 1))
        # A bias that all sets share cancels in their differences, and must not go unseen.
        if settle(abs(found.mean - 100)) > t.sampler.allowed_percent:
            t.deviations.append(f"The recovery at {exposure.label} is {show(found.mean, 3)} %.")
    return sets


def _hold_apart(t: Trial, exposures: Sequence[Exposure], name: str, unit: str, step: int = 0) -> None:
    """Note a shortfall unless each exposure lies above the one before: by `step`, or else by more than the slack."""
    for lower, upper in pairwise(t.data[exposure.name]["air"][name] for exposure in exposures):
        if upper - lower < step if step else upper <= lower * (1 + SLACK):
            text = _("Sets at %(lower)s and then %(upper)s %(unit)s do not rise enough to show an effect.")
            t.shortfalls.append(text % {"lower": show(lower), "upper": show(upper), "unit": unit})


def _overall(t: Trial, sets: Sequence[Replicates]) -> Replicates:
    means = replicates([one.mean for one in sets], "")
    t.note("recovery", _("Overall method recovery"), means.mean)
    t.note("cv_of_means", _("Coefficient of variation of the means"), means.cv)
    return means


def _effect(t: Trial, component: str, difference: Decimal) -> None:
    t.variances[component] = t.note("difference", _("Largest difference in recovery"), difference) ** 2 / 3
    t.judge_alone()


def _time(t: Trial) -> None:
    sets = _sets(t, _TIMES)
    _hold_apart(t, _TIMES, "minutes", "min")
    _overall(t, sets)
    _effect(t, "exposure_time", max(one.mean for one in sets) - min(one.mean for one in sets))


def _concentration(t: Trial) -> None:
    sets = _sets(t, _LEVELS)
    _hold_apart(t, _LEVELS, "concentration", "mg/m³")
    means, (cv, n) = _overall(t, sets), pooled(sets)
    t.note("pooled_cv", _("Pooled coefficient of variation"), cv)
    t.variances["method_bias"] = ((means.mean - 100) / 2) ** 2
    t.variances["method_scatter"] = cv**2 / n
    t.variances["precision"] = means.cv**2 + (1 - 1 / n) * cv**2
    t.judge_alone()


def _humidity(t: Trial) -> None:
    sets = _sets(t, _HUMIDITIES)
    for pair in (_HUMIDITIES[:2], _HUMIDITIES[2:]):
        _hold_apart(t, pair, "humidity", "% RH", _LEAST_HUMIDITY_STEP)
    differences = [
        t.note(f"difference_{name}", _("Humid less dry"), humid.mean - dry.mean, at=at)
        for name, at, (dry, humid) in (("low", "0.1 LV", sets[:2]), ("high", "2 LV", sets[2:]))
    ]
    _effect(t, "humidity", max(abs(one) for one in differences))


def _temperature(t: Trial) -> None:
    if "correction" in t.data and t.data["warm"]["air"]["temperature"] <= CORRECTED_ABOVE:
        raise InputError("correction", "A correction factor is allowed only above 30 °C (6.3.3).")
    cold, warm = _sets(t, _TEMPERATURES)
    _hold_apart(t, _TEMPERATURES, "temperature", "°C", _LEAST_TEMPERATURE_STEP)
    _effect(t, "temperature", abs(warm.mean * t.data.get("correction", 1) - cold.mean))


def _procedure(
    key: str, label: str, clause: str, formula: Callable[[Trial], None], exposures: Sequence[Exposure], *more: Field
) -> Procedure:
    fields = (*ANALYSIS, *more, *(one.group() for one in exposures))
    method = _("Six samplers for each exposure give recoveries by Equation 6, which feed the budget.")
    # Method bias and precision have no other source, so that test cannot be omitted.
    gives_precision = exposures is _LEVELS
    return Procedure(
        key,
        label,
        clause,
        formula,
        fields,
        method,
        not gives_precision,
        feeds_budget=True,
        uses_scatter=gives_precision,
    )


_CORRECTION = Field(
    "correction",
    _("Correction factor above 30 °C"),
    required=False,
    sign="positive",
    help=_("Only if the method prescribes one. It multiplies the warm result."),
)
EFFECTS = (
    _procedure("exposure_time", _("Effect of exposure time"), "8.3.3.2", _time, _TIMES),
    _procedure("concentration", _("Effect of concentration"), "8.3.3.3", _concentration, _LEVELS),
    _procedure("humidity", _("Effect of humidity"), "8.3.3.4", _humidity, _HUMIDITIES),
    _procedure("temperature", _("Effect of temperature"), "8.3.3.5", _temperature, _TEMPERATURES, _CORRECTION),
)
