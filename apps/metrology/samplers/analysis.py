"""The tests of the analysis: 8.3.2."""

from decimal import Decimal

from apps.metrology.errors import InputError, errors_under
from apps.metrology.inputs import Field, Values
from apps.metrology.numbers import settle, show
from apps.metrology.samplers import spec
from apps.metrology.samplers.spec import Procedure, Replicates, Trial, masses, pooled, replicates
from apps.metrology.statistics import mean, standard_deviation
from apps.metrology.text import gettext_noop as _

LEAST_RECOVERY = {"A": 75, "B": 95}
# 6.3.2.2 has no upper limit. This one mirrors its lowest.
_MOST_RECOVERY = 125
_EQUILIBRIUM = "phase equilibrium"


def _quantification(t: Trial) -> None:
    raw = t.data["masses"]
    t.tabulate(_("Spiked"), raw, raw, "ng")
    t.judge(_("Quantification limit"), 10 * standard_deviation(raw), "≤", t.sampler.least_uptake / 3, "ng", "6.3.2.1")
    if len(set(raw)) == 1:
        t.unfinished = _("The results are identical, so they give no limit. Record them with more digits.")
    elif not standard_deviation(raw) < mean(raw) <= t.sampler.least_uptake:
        text = _("The mean, %(mean)s ng, is not that of a spike near the detection limit: above s, up to %(most)s ng.")
        t.shortfalls.append(text % {"mean": show(mean(raw), 4), "most": show(t.sampler.least_uptake, 4)})


QUANTIFICATION = Procedure(
    "quantification",
    _("Quantification limit"),
    "8.3.2.1",
    _quantification,
    (masses(at_least=10),),
    _("Ten samplers spiked near the detection limit. The quantification limit is ten standard deviations."),
)


def hold_above_nothing(t: Trial, raw: list[Decimal]) -> None:
    """Noise can make a small mass negative. A large negative one would pass any upper limit, and measures nothing."""
    if min(raw) <= -t.sampler.least_uptake / 10:
        t.shortfalls.append(_("A mass of %s ng is too far below zero to be a result.") % show(min(raw)))


def _blank(t: Trial) -> None:
    raw = t.data["masses"]
    hold_above_nothing(t, raw)
    t.tabulate(_("Unused"), raw, raw, "ng")
    t.judge(_("Mean blank"), mean(raw), "<", t.sampler.least_uptake / 10, "ng", "6.3.2.3")


BLANK = Procedure(
    "blank",
    _("Blank"),
    "8.3.2.3",
    _blank,
    (masses(), spec.NONE_DETECTED),
    _("Six unused samplers. Their mean is held against a tenth of the uptake in 30 min at 0.1 LV."),
)


def _loading(t: Trial, row: Values) -> Replicates:
    raw, paired = row["masses"], t.data["technique"] == _EQUILIBRIUM
    if len(row.get("without", ())) != (len(raw) if paired else 0):
        raise InputError("without", "Give one for each mass by phase equilibrium, and none by spiking.")
    wholes = row["without"] if paired else [row["applied"]] * len(raw)
    shares = [100 * mass / whole for mass, whole in zip(raw, wholes, strict=True)]
    found, at = replicates(shares, "masses"), f"{show(row['applied'])} ng"
    t.tabulate(at, raw, shares, "%", **({"without": wholes} if paired else {}))
    t.judge(_("Recovery"), found.mean, "≥", LEAST_RECOVERY[t.sampler.type], "%", "6.3.2.2", at)
    t.judge(_("Coefficient of variation"), found.cv, "≤", 10, "%", "6.3.2.2", at)
    if settle(found.mean) > _MOST_RECOVERY:
        text = _("At %(loading)s, %(found)s %% of the mass applied came back, which cannot be.")
        t.shortfalls.append(text % {"loading": at, "found": show(found.mean, 3, _MOST_RECOVERY)})
    if not row["applied"] / spec.FAR_FACTOR <= mean(wholes) <= row["applied"] * spec.FAR_FACTOR:
        text = _("At %(loading)s, the solutions without sorbent hold %(found)s ng, which is not that loading.")
        t.shortfalls.append(text % {"loading": at, "found": show(mean(wholes), 4)})
    return found


def _hold_loadings(t: Trial, applied: list[Decimal]) -> None:
    if len(set(applied)) != len(applied):
        raise InputError("loadings", "Give each loading once.")
    least, most = t.sampler.least_uptake, t.sampler.most_uptake
    if min(applied) > least * (1 + spec.SLACK) or max(applied) < most * (1 - spec.SLACK):
        t.deviations.append(f"The loadings do not span {show(least, 4)} to {show(most, 4)} ng (Table 1).")
    far = spec.FAR_FACTOR
    if t.data["technique"] == _EQUILIBRIUM:
        # 8.3.2.2.2 asks only for loadings within the range.
        as_required = min(applied) >= least / far and max(applied) <= most * far
    else:
        as_required = min(applied) <= least * far and max(applied) >= most / far
    if not as_required:
        ends = {"low": min(applied), "high": max(applied), "least": least, "most": most}
        text = _("The loadings run from %(low)s to %(high)s ng, where Table 1 gives %(least)s to %(most)s.")
        t.shortfalls.append(text % {name: show(value, 4) for name, value in ends.items()})


def _recovery(t: Trial) -> None:
    paired = t.data["technique"] == _EQUILIBRIUM
    if paired and (t.sampler.type != "A" or t.sampler.impregnated):
        raise InputError("technique", "Phase equilibrium is only for type A samplers that are not impregnated.")
    _hold_loadings(t, [row["applied"] for row in t.data["loadings"]])
    sets = []
    for index, row in enumerate(t.data["loadings"]):
        with errors_under(f"loadings[{index}]"):
            sets.append(_loading(t, row))
    overall = sum(one.mean * one.n for one in sets) / Decimal(sum(one.n for one in sets))
    t.note("recovery", _("Mean analytical recovery"), overall)
    cv, n = pooled(sets)
    t.variances["recovery_scatter"] = cv**2 / n
    t.variances["recovery_bias"] = Decimal(0) if t.data["corrected"] else ((overall - 100) / 2) ** 2
    if paired and (settle(overall) < 95 or settle(min(one.mean for one in sets)) < 90):
        t.unfinished = _("Below 95 % overall or 90 % at a loading, phase equilibrium does not count. Spike instead.")


RECOVERY = Procedure(
    "recovery",
    _("Analytical recovery"),
    "8.3.2.2",
    _recovery,
    (
        Field("technique", _("Technique"), "choice", choices=("spiking", _EQUILIBRIUM)),
        Field("corrected", _("Routine results are corrected for this recovery"), "flag"),
        Field(
            "loadings",
            _("Loadings"),
            "rows",
            at_least=4,
            at_most=8,
            fields=(
                Field("applied", _("Mass applied"), unit="ng", sign="positive"),
                masses(label=_("Masses recovered")),
                Field(
                    "without",
                    _("Pairs without sorbent"),
                    "readings",
                    "ng",
                    required=False,
                    sign="positive",
                    at_least=spec.REPLICATES,
                    at_most=spec.MOST_REPLICATES,
                    help=_("For phase equilibrium only."),
                ),
            ),
        ),
    ),
    _("Six samplers at each of four loadings, from the uptake in 30 min at 0.1 LV to that in 8 h at 2 LV."),
    feeds_budget=True,
    uses_scatter=True,
)
