"""Method recovery and precision: 8.3.3. Clause 6 judges these through the expanded uncertainty."""

from collections.abc import Callable, Sequence
from decimal import Decimal

from apps.metrology.errors import InputError
from apps.metrology.inputs import Field
from apps.metrology.numbers import settle, show
from apps.metrology.samplers.spec import ANALYSIS, Exposure, Procedure, Replicates, Trial, pooled, replicates
from apps.metrology.text import gettext_noop as _

_TIMES = (Exposure("short", "1", 30), Exposure("medium", "1"), Exposure("long", "1", 480))
_LEVELS = (Exposure("tenth", "0.1"), Exposure("half", "0.5"), Exposure("limit", "1"), Exposure("twice", "2"))
_HUMIDITIES = tuple(
    Exposure(f"{name}_{air}", level, humidity=humidity)
    for name, level in (("low", "0.1"), ("high", "2"))
    for air, humidity in (("dry", 20), ("humid", 80))
)
_TEMPERATURES = (Exposure("cold", "2", temperature=10), Exposure("warm", "2", temperature=40))


def _sets(t: Trial, exposures: Sequence[Exposure]) -> list[Replicates]:
    sets = [t.exposed(one) for one in exposures]
    for exposure, found in zip(exposures, sets, strict=True):
        # A bias that all sets share cancels in their differences, and must not go unseen.
        if settle(abs(found.mean - 100)) > t.sampler.allowed_percent:
            t.deviations.append(f"The recovery at {exposure.label} is {show(found.mean, 3)} %.")
    return sets


def _overall(t: Trial, sets: Sequence[Replicates]) -> Replicates:
    means = replicates([one.mean for one in sets], "")
    t.note("recovery", _("Overall method recovery"), means.mean)
    t.note("cv_of_means", _("Coefficient of variation of the means"), means.cv)
    return means


def _judge_alone(t: Trial) -> None:
    alone = 2 * sum(t.variances.values(), Decimal(0)).sqrt()
    t.judge(_("Expanded uncertainty from this alone"), alone, "≤", t.sampler.allowed_percent, "%", "6.3.3")


def _effect(t: Trial, component: str, difference: Decimal) -> None:
    t.variances[component] = t.note("difference", _("Largest difference in recovery"), difference) ** 2 / 3
    _judge_alone(t)


def _time(t: Trial) -> None:
    sets = _sets(t, _TIMES)
    _overall(t, sets)
    _effect(t, "exposure_time", max(one.mean for one in sets) - min(one.mean for one in sets))


def _concentration(t: Trial) -> None:
    sets = _sets(t, _LEVELS)
    means, (cv, n) = _overall(t, sets), pooled(sets)
    t.note("pooled_cv", _("Pooled coefficient of variation"), cv)
    t.variances["method_bias"] = ((means.mean - 100) / 2) ** 2
    t.variances["method_scatter"] = cv**2 / n
    t.variances["precision"] = means.cv**2 + (1 - 1 / n) * cv**2
    _judge_alone(t)


def _humidity(t: Trial) -> None:
    sets = _sets(t, _HUMIDITIES)
    differences = [
        t.note(f"difference_{name}", _("Humid less dry"), humid.mean - dry.mean, at=at)
        for name, at, (dry, humid) in (("low", "0.1 LV", sets[:2]), ("high", "2 LV", sets[2:]))
    ]
    _effect(t, "humidity", max(abs(one) for one in differences))


def _temperature(t: Trial) -> None:
    if "correction" in t.data and t.data["warm"]["air"]["temperature"] <= 30:
        raise InputError("correction", "A correction factor is allowed only above 30 °C (6.3.3).")
    cold, warm = _sets(t, _TEMPERATURES)
    _effect(t, "temperature", abs(warm.mean * t.data.get("correction", 1) - cold.mean))


def _procedure(
    key: str, label: str, clause: str, formula: Callable[[Trial], None], exposures: Sequence[Exposure], *more: Field
) -> Procedure:
    fields = (*ANALYSIS, *more, *(one.group() for one in exposures))
    method = _("Six samplers for each exposure give recoveries by Equation 6, which feed the budget.")
    # Method bias and precision have no other source, so that test cannot be omitted.
    return Procedure(key, label, clause, formula, fields, method, omissible=exposures is not _LEVELS)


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
