"""The uncertainty budget of 8.4 and Annex B. Every figure is relative, in %."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal, localcontext

from apps.metrology.errors import InputError
from apps.metrology.inputs import Field, Values
from apps.metrology.numbers import PRECISE, settle
from apps.metrology.samplers.spec import Procedure, Trial
from apps.metrology.text import gettext_noop as _

SAMPLING, ANALYSIS = "sampling", "analysis"
ZERO = Decimal(0)


@dataclass(frozen=True)
class Component:
    key: str
    label: str
    stage: str
    random: bool
    clause: str


COMPONENTS = (
    Component("uptake_rate", _("Uptake rate"), SAMPLING, True, "B.2.2"),
    Component("reference", _("Reference concentration"), SAMPLING, False, "B.5.4"),
    Component("sampling_time", _("Sampling time"), SAMPLING, False, "B.2.3"),
    Component("back_diffusion", _("Back diffusion"), SAMPLING, False, "B.3.1"),
    Component("exposure_time", _("Exposure time"), SAMPLING, False, "B.3.2"),
    Component("storage", _("Storage and transport"), SAMPLING, False, "B.4"),
    Component("other_sampling_random", _("Other sampling, random"), SAMPLING, True, "8.4.1"),
    Component("other_sampling", _("Other sampling, non-random"), SAMPLING, False, "8.4.1"),
    Component("recovery_bias", _("Analytical recovery, bias"), ANALYSIS, False, "B.5.2.3"),
    Component("recovery_scatter", _("Analytical recovery, scatter"), ANALYSIS, True, "B.5.2"),
    Component("known_samples", _("Known samples"), ANALYSIS, False, "B.5.2.2"),
    Component("method_bias", _("Method bias"), ANALYSIS, False, "B.5.3"),
    Component("method_scatter", _("Method bias, scatter"), ANALYSIS, True, "B.5.3"),
    Component("humidity", _("Humidity"), ANALYSIS, False, "B.5.5"),
    Component("temperature", _("Temperature"), ANALYSIS, False, "B.5.6"),
    Component("precision", _("Method precision"), ANALYSIS, True, "B.6.2"),
    Component("calibration_solutions", _("Calibration solutions"), ANALYSIS, False, "B.6.3"),
    Component("calibration_function", _("Calibration function"), ANALYSIS, True, "B.6.4"),
    Component("dilution_scatter", _("Dilution, scatter"), ANALYSIS, True, "B.6.5"),
    Component("dilution", _("Dilution, bias"), ANALYSIS, False, "B.6.5"),
    Component("drift", _("Instrument drift"), ANALYSIS, False, "B.6.6"),
    Component("analytical_precision", _("Analytical precision"), ANALYSIS, True, "B.6.7"),
    Component("other_analysis_random", _("Other analysis, random"), ANALYSIS, True, "8.4.1"),
    Component("other_analysis", _("Other analysis, non-random"), ANALYSIS, False, "8.4.1"),
)
_OPTIONAL = {"dilution", "dilution_scatter", "analytical_precision"} | {
    one.key for one in COMPONENTS if one.key.startswith("other_")
}


def missing(variances: Mapping[str, Decimal]) -> list[Component]:
    return [one for one in COMPONENTS if one.key not in variances and one.key not in _OPTIONAL]


def combine(variances: Mapping[str, Decimal]) -> dict[str, Decimal]:
    """Equations B.17 to B.20, and 9 to 12."""

    def root(stages: tuple[str, ...], kinds: tuple[bool, ...]) -> Decimal:
        chosen = (one.key for one in COMPONENTS if one.stage in stages and one.random in kinds)
        return settle(sum((variances.get(key, ZERO) for key in chosen), ZERO).sqrt())

    with localcontext(PRECISE):
        totals = {
            name + suffix: root(stages, kinds)
            for name, stages in ((SAMPLING, (SAMPLING,)), (ANALYSIS, (ANALYSIS,)), ("combined", (SAMPLING, ANALYSIS)))
            for suffix, kinds in (("_random", (True,)), ("_non_random", (False,)), ("", (True, False)))
        }
        return totals | {"expanded": 2 * totals["combined"]}


def _percent(name: str, label: str, required: bool = True, help: str = "") -> Field:
    return Field(name, label, unit="%", sign="not_negative", required=required, help=help)


def _dispensed(part: Values, n: int = 1) -> Decimal:
    """Equations B.6 and B.14, squared."""
    return part["substance"] ** 2 + part.get("bias", ZERO) ** 2 / 3 + part.get("cv", ZERO) ** 2 / n


def _estimates(t: Trial) -> None:
    data = t.data
    t.variances |= {
        "reference": data["reference"] ** 2,
        "sampling_time": (100 * data["timer_seconds"] / (60 * data["minutes"])) ** 2 / 6,
        "known_samples": _dispensed(data["known_samples"], data["known_samples"].get("n", 1)),
        "calibration_solutions": _dispensed(data["calibration_solutions"]),
        "calibration_function": data["calibration_function"] ** 2,
        "drift": data["drift"] ** 2 / 3,
    }
    if not t.variances["reference"] or not t.variances["calibration_solutions"]:
        t.shortfalls.append(_("Neither the test atmosphere nor a calibration solution can have an uncertainty of 0."))
    if dilution := data.get("dilution"):
        t.variances["dilution_scatter"] = dilution["cv"] ** 2
        t.variances["dilution"] = (dilution["bias"] ** 2 + dilution["flask_bias"] ** 2) / 3
    # These inputs have no criterion of their own, but no study can pass with them if they alone use up the limit.
    if t.expanded_alone > t.sampler.allowed_percent:
        t.judge_alone()


_DISPENSED = (
    _percent("substance", _("Substance, u")),
    _percent("bias", _("Syringe, largest bias"), False),
    _percent("cv", _("Syringe, CV"), False),
)
ESTIMATES = Procedure(
    "estimates",
    _("Other inputs of the budget"),
    "B.2.3, B.5, B.6",
    _estimates,
    (
        _percent("reference", _("Standard uncertainty of the test atmosphere")),
        Field("timer_seconds", _("Times are read to the nearest"), unit="s", sign="positive"),
        Field("minutes", _("Shortest routine sampling time"), unit="min", sign="positive"),
        _percent("calibration_function", _("Calibration function"), help=_("B.6.4 suggests 2.")),
        _percent("drift", _("Largest instrument drift allowed")),
        Field(
            "known_samples",
            _("Known samples"),
            "group",
            fields=(*_DISPENSED, Field("n", _("Replicates"), "count", required=False)),
        ),
        Field("calibration_solutions", _("Calibration solutions"), "group", fields=_DISPENSED),
        Field(
            "dilution",
            _("Dilution, if any"),
            "group",
            required=False,
            fields=(
                _percent("cv", _("Pipette, CV")),
                _percent("bias", _("Pipette, largest bias")),
                _percent("flask_bias", _("Flask, largest bias")),
            ),
        ),
    ),
    _("What no test yields. “Substance, u” is the standard uncertainty from a certificate, purity or weighing."),
    feeds_budget=True,
)


def _stated(t: Trial) -> None:
    t.variances |= {one.key: t.data[one.key] ** 2 for one in COMPONENTS if one.key in t.data}
    if not t.variances:
        raise InputError("", "Give at least one component.")


STATED = Procedure(
    "stated",
    _("Stated components"),
    "8.4.2",
    _stated,
    (Field("source", _("Where they come from"), "text"), *(_percent(one.key, one.label, False) for one in COMPONENTS)),
    _("Standard uncertainties from elsewhere. Where tests yield them too, the larger expanded uncertainty is judged."),
    optional=True,
    feeds_budget=True,
)
