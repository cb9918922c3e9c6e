"""The tests of the sampler and of sampling: 7.4, 8.2 and 8.3.1."""

from decimal import Decimal

from apps.metrology.errors import InputError
from apps.metrology.inputs import Field, Values
from apps.metrology.numbers import settle, show
from apps.metrology.samplers import routine, spec
from apps.metrology.samplers.analysis import hold_above_nothing
from apps.metrology.samplers.spec import ANALYSIS, Exposure, Procedure, Trial, masses, replicates
from apps.metrology.text import gettext_noop as _

_UPTAKE = Exposure("exposure", "1")
_LEAK = Exposure("exposure", "2", harsher_counts=True)
_AGED = Exposure("exposure", "2", 480, 80, 40)
_PULSE = Exposure("exposure", "2", 30, 80)
_STORED = (Exposure("low", "0.1", 480, 80), Exposure("high", "2", 480, 80))
_DRAUGHT = Decimal("0.5")
_CLEAN_MINUTES = 450
# A gain in clean air is put down to scatter up to this many standard errors, and up to this many % in any case.
_GAIN_ERRORS, _GAIN_PERCENT = 3, Decimal(2)


def _positive(name: str, label: str, unit: str, required: bool = True) -> Field:
    return Field(name, label, unit=unit, sign="positive", required=required)


def _atmosphere(t: Trial) -> None:
    for number, row in enumerate(t.data["runs"], 1):
        depletion = 100 * abs(row["outlet"] - row["inlet"]) / row["inlet"]
        t.judge(_("Outlet against inlet"), depletion, "<", 5, "%", "7.4.2.2", f"no. {number}")
        if "calculated" in row:
            difference = 100 * (row["measured"] / row["calculated"] - 1)
            t.judge(_("Measured against calculated"), difference, "±", 10, "%", "7.4.2.3", f"no. {number}")
        through = (row["inlet"] + row["outlet"]) / 2
        if abs(row["measured"] - through) > through * spec.SLACK:
            text = _("Verification %(number)d has %(found)s mg/m³ in the chamber, but %(through)s at inlet and outlet.")
            t.shortfalls.append(text % {"number": number, "found": show(row["measured"]), "through": show(through, 4)})
    lowest, highest = t.sampler.limit_value / 10, 2 * t.sampler.limit_value
    if not any(lowest / spec.FAR_FACTOR <= row["measured"] <= highest * spec.FAR_FACTOR for row in t.data["runs"]):
        text = _("No verification is near the concentrations of the tests, %(low)s to %(high)s mg/m³.")
        t.shortfalls.append(text % {"low": show(lowest, 4), "high": show(highest, 4)})
    if not t.data["ample_flow"]:
        t.deviations.append("The chamber's flow was less than 1.25 times the samplers' combined rate.")


ATMOSPHERE = Procedure(
    "atmosphere",
    _("Test atmosphere"),
    "7.3, 7.4",
    _atmosphere,
    (
        Field("generation", _("Mixture, generator and chamber"), "text"),
        Field("independent_method", _("Independent method"), "text"),
        Field("ample_flow", _("The chamber's flow is 1.25 times the samplers' combined rate, or more"), "flag"),
        Field(
            "runs",
            _("Verifications"),
            "rows",
            at_most=20,
            help=_("Leave out the calculated value only where there is none, as for a reactive gas."),
            fields=(
                _positive("inlet", _("Inlet"), "mg/m³"),
                _positive("outlet", _("Outlet"), "mg/m³"),
                _positive("measured", _("Chamber, measured"), "mg/m³"),
                _positive("calculated", _("Chamber, calculated"), "mg/m³", False),
            ),
        ),
    ),
    _("The independent method measures at the inlet, at the outlet and in the loaded chamber."),
)


def _theoretical(data: Values) -> Decimal | None:
    if sum(name in data for name in ("geometry", "analogue", "no_theory")) != 1:
        raise InputError("no_theory", "Give one of three: the geometry, another analyte, or why neither is known.")
    if known := data.get("geometry"):
        return known["area"] * known["diffusion"] / known["length"]
    if known := data.get("analogue"):
        return known["diffusion"] / known["other_diffusion"] * known["other_uptake_rate"]
    return None


def _uptake(t: Trial) -> None:
    raw, air = t.data["exposure"]["masses"], t.air(_UPTAKE, t.data["exposure"]["air"])
    t.near("Air velocity", air["velocity"], _DRAUGHT, "m/s")
    dose = routine.recovery_fraction(t.data) * air["concentration"] * air["minutes"]
    rates = [(mass - t.data["blank"]) / dose for mass in raw]
    found = replicates(rates, "exposure.masses")
    t.tabulate(_UPTAKE.label, raw, rates, "cm³/min", air=air)
    t.note("uptake_rate", _("Measured uptake rate"), found.mean, "cm³/min")
    t.note("from_nominal", _("Against the manufacturer's rate"), 100 * (found.mean / t.sampler.uptake_rate - 1))
    t.responds(_UPTAKE, 100 * found.mean / t.sampler.uptake_rate)
    t.variances["uptake_rate"] = found.cv**2 / found.n
    if ideal := _theoretical(t.data):
        t.note("theoretical", _("Theoretical uptake rate"), ideal, "cm³/min")
        t.judge(_("Against the theoretical rate"), 100 * (found.mean / ideal - 1), "±", 25, "%", "6.2.1")


_DIFFUSION = _positive("diffusion", _("Diffusion coefficient"), "cm²/min")
UPTAKE = Procedure(
    "uptake_rate",
    _("Uptake rate"),
    "8.2.1",
    _uptake,
    (
        *ANALYSIS,
        Field("no_theory", _("Why no theoretical rate can be calculated"), "text", required=False),
        Field(
            "geometry",
            _("Theory from the geometry"),
            "group",
            required=False,
            fields=(_DIFFUSION, _positive("area", _("Area"), "cm²"), _positive("length", _("Path length"), "cm")),
        ),
        Field(
            "analogue",
            _("Or from another analyte"),
            "group",
            required=False,
            fields=(
                _DIFFUSION,
                _positive("other_diffusion", _("The other's coefficient"), "cm²/min"),
                _positive("other_uptake_rate", _("The other's uptake rate"), "cm³/min"),
            ),
        ),
        _UPTAKE.group(),
    ),
    _("Six samplers at 0.5 m/s give the rate by Equation 5. The theoretical rate comes from Equation 3 or 4."),
    feeds_budget=True,
    uses_scatter=True,
)


def _leak(t: Trial) -> None:
    raw, air = t.data["exposure"]["masses"], t.air(_LEAK, t.data["exposure"]["air"])
    t.near("Air velocity", air["velocity"], _DRAUGHT, "m/s")
    t.not_far("Air velocity", air["velocity"], _DRAUGHT, "m/s", or_more=True)
    hold_above_nothing(t, raw)
    if t.data["blank"] >= t.sampler.least_uptake / 10:
        t.deviations.append("The blank that is subtracted is too high for 6.3.2.3.")
        t.shortfalls.append(_("A blank of %s ng can hide a leak.") % show(t.data["blank"], 4))
    t.tabulate(_LEAK.label, raw, raw, "ng", air=air)
    t.judge(
        _("Largest mass above the blank"), max(raw) - t.data["blank"], "<", t.sampler.least_uptake / 3, "ng", "6.2.3"
    )


LEAK = Procedure(
    "leak",
    _("Leak"),
    "8.2.3",
    _leak,
    (spec.STUDY_BLANK, spec.NONE_DETECTED, _LEAK.group()),
    _("Six sealed samplers at 0.5 m/s. Each is held against a third of the uptake in 30 min at 0.1 LV."),
    omissible=True,
    own_blank=False,  # 6.2.3 names the blank of 6.3.2.3.
)


def _shelf_life(t: Trial) -> None:
    found = t.exposed(_AGED)
    error = abs(found.mean - 100) + 2 * found.cv * found.mean / 100
    t.judge(_("Bias plus two standard deviations"), error, "≤", t.sampler.allowed_percent, "%", "6.2.4")
    t.judge(_("Age of the samplers"), t.data["age_months"], "≥", t.data["months"], "months", "6.2.4")


SHELF_LIFE = Procedure(
    "shelf_life",
    _("Shelf life"),
    "8.2.4",
    _shelf_life,
    (
        _positive("months", _("Shelf life claimed"), "months"),
        _positive("age_months", _("Age when exposed"), "months"),
        Field("kept", _("How they were kept"), "text"),
        *ANALYSIS,
        _AGED.group(),
    ),
    _("Six samplers at the end of their shelf life must still measure within the EN 482 limit."),
    omissible=True,
    impregnated_only=True,
    uses_scatter=True,
)


def _back_diffusion(t: Trial) -> None:
    capped, purged = t.exposed(_PULSE, "capped", _("Capped")), t.exposed(_PULSE, "purged", _("After clean air"))
    t.near("Time in clean air", t.data["clean_minutes"], _CLEAN_MINUTES, "min")
    t.not_far("Time in clean air", t.data["clean_minutes"], _CLEAN_MINUTES, "min", or_more=True)
    t.responds(_PULSE, capped.mean, _("Capped"))
    bias = 100 * (purged.mean / capped.mean - 1)
    t.judge(_("Bias against the capped set"), bias, "±", 10, "%", "6.3.1.2")
    t.variances["back_diffusion"] = bias**2 / 3
    standard_error = (capped.cv**2 / capped.n + purged.cv**2 / purged.n).sqrt()
    if settle(bias) > max(_GAIN_ERRORS * standard_error, _GAIN_PERCENT):
        text = _("The samplers gained %s %% in clean air. Either the two sets are swapped, or the air was not clean.")
        t.shortfalls.append(text % show(bias, 3))


BACK_DIFFUSION = Procedure(
    "back_diffusion",
    _("Back diffusion"),
    "8.3.1.1",
    _back_diffusion,
    (
        *ANALYSIS,
        _positive("clean_minutes", _("Time in clean air"), "min"),
        _PULSE.group(masses("capped", _("Capped at once")), masses("purged", _("After clean air"))),
    ),
    _("Two sets of six take up a pulse. One is capped; the other spends 450 min in clean, humid air."),
    feeds_budget=True,
)


def _storage(t: Trial) -> None:
    changes = []
    for exposure in _STORED:
        at = f"{exposure.level} LV"
        before, after = (t.exposed(exposure, name, f"{at}, {name}") for name in ("before", "after"))
        t.responds(exposure, before.mean, f"{at}, before")
        changes.append(100 * (after.mean / before.mean - 1))
        t.judge(_("Change in storage"), changes[-1], "±", 10, "%", "6.3.1.4", at)
    t.variances["storage"] = max(change**2 for change in changes) / 3
    if t.data["days"] <= 1:
        text = _("The stored sets waited %s d, which is no longer than the others may wait.")
        t.shortfalls.append(text % show(t.data["days"]))


STORAGE = Procedure(
    "storage",
    _("Storage"),
    "8.3.1.3",
    _storage,
    (
        Field("loading", _("Loaded by"), "choice", choices=("exposure", "spiking")),
        _positive("days", _("Time in storage"), "d"),
        Field("kept", _("Storage conditions"), "text"),
        *ANALYSIS,
        *(one.group(masses("before", _("Within a day")), masses("after", _("After storage"))) for one in _STORED),
    ),
    _("Two sets of six at each level, one stored, as a rule for 14 days. If spiked, give the equivalent exposure."),
    feeds_budget=True,
)
