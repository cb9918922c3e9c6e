"""All the statistics of one level. What cannot be worked out is None, and a note says why."""

from collections.abc import Mapping
from decimal import Decimal, localcontext
from statistics import multimode

from apps.metrology.comparison import mandel, robust, scores
from apps.metrology.comparison.precision import precision
from apps.metrology.comparison.scores import Criteria, Reported, percent
from apps.metrology.inputs import Values
from apps.metrology.numbers import PRECISE, settle
from apps.metrology.text import gettext_noop as _

# Stored with each evaluation. Raise it when a formula's result changes.
FORMULA_VERSION = 2
EN_ONLY_VERSION = 1  # Its results have no verdicts, and its outcomes were filed on En alone.
USUAL_REPLICATES = 5
FEWEST = 3

NOTES = {
    "none": _("There are no results."),
    "few": _("Mandel's h and the robust mean need three participants."),
    "same_means": _("All means are the same, so h is 0."),
    "robust_zero": _("More than half of the means are the same. That value is the robust mean, and s* is 0."),
    "no_bias_test": _("The bias is not tested, because s* and the uncertainty of the reference value are both 0."),
    "from_uncertainty": _("Without replicates, half of each expanded uncertainty stands for the standard deviation."),
    "some_replicates": _("Only participants with replicates count towards k and repeatability."),
    "no_spreads": _("Mandel's k needs replicates or uncertainties from two participants."),
    "zero_spread": _("Repeatability is 0, so there is no γ. Where nobody shows a spread there is no k either."),
    "no_precision": _("Precision needs two participants that are no outliers and have replicates or uncertainties."),
    "no_between": _("The means differ less than repeatability explains, so reproducibility equals repeatability."),
    "no_en": _("A result has no En if it lacks an uncertainty, or if that and the reference value's are both 0."),
    "z_robust": _("No standard deviation is prescribed, so z-scores use s*."),
    "no_z": _("There are no z-scores: no standard deviation is prescribed, and the results give none."),
    "no_score": _("There are no repeatability scores: no repeatability is prescribed."),
    "zero_reference": _("The reference value is 0, so nothing is given in %."),
}
_FIGURES = (
    *("robust_mean", "robust_sd", "bias", "bias_percent", "bias_uncertainty", "bias_z", "alpha", "bias_significant"),
    *("h_indicators", "k_indicators", "repeatability_sd", "between_sd", "reproducibility_sd", "gamma", "method_robust"),
    *("sigma", "sigma_minimum", "sigma_coherent", "accepted_repeatability"),
)


def evaluate_level(
    reference: Values, results: Mapping[str, Values], criteria: Criteria, replicates: int = USUAL_REPLICATES
) -> Values:
    """`replicates` is how many stand behind a result that is given as a mean."""
    with localcontext(PRECISE):
        reported = {key: Reported.of(given) for key, given in results.items()}
        level = _Level(reference["value"], reference["standard_uncertainty"], reported, replicates)
        level.figures["sigma"] = criteria.sigma(level.reference)
        if reported:
            level.consensus()
            level.consistency()
            level.precision()
            level.score(criteria)
        return level.figures | {"notes": level.notes if reported else ["none"], "participants": level.rows}


class _Level:
    def __init__(self, reference: Decimal, uncertainty: Decimal, reported: dict[str, Reported], usual: int) -> None:
        self.reference, self.uncertainty, self.reported = reference, uncertainty, reported
        self.means = {key: one.mean for key, one in reported.items()}
        self.counts = {key: one.n or usual for key, one in reported.items()}
        self.rows: dict[str, Values] = {key: dict(vars(one)) for key, one in reported.items()}
        self.figures: Values = dict.fromkeys(_FIGURES) | {"count": len(reported), "exclusions": []}
        self.notes: list[str] = [] if reference else ["zero_reference"]
        self.spreads = self._spreads(usual)

    def _note(self, **applies: object) -> None:
        self.notes += [name for name, so in applies.items() if so]

    def _spreads(self, usual: int) -> dict[str, Decimal]:
        """Standard deviations and uncertainties are never pooled: the uncertainties would look like outliers."""
        spreads = {key: one.sd for key, one in self.reported.items() if one.sd is not None}
        stated = {key: u for key, one in self.reported.items() if (u := one.standard_uncertainty) is not None}
        if len(spreads) < 2 <= len(stated):
            self._note(from_uncertainty=True)
            self.counts = dict.fromkeys(self.counts, usual)
            return stated
        self._note(some_replicates=2 <= len(spreads) < len(self.reported), no_spreads=len(spreads) < 2)
        return spreads

    def consensus(self) -> None:
        if len(self.means) < FEWEST:
            return self._note(few=True)
        centre, spread = robust.algorithm_a(list(self.means.values()))
        bias = settle(centre - self.reference)
        test = robust.bias_test(bias, spread, len(self.means), self.uncertainty)
        self.figures |= {"robust_mean": centre, "robust_sd": spread, **test}
        self.figures |= {"bias": bias, "bias_percent": percent(bias, self.reference)}
        return self._note(robust_zero=not spread, no_bias_test=not test)

    def consistency(self) -> None:
        h = mandel.h_values(self.means) if len(self.means) >= FEWEST else {}
        k = mandel.k_values(self.spreads) if len(self.spreads) >= 2 else {}
        self._note(same_means=h and not any(h.values()))
        if h:
            self.figures["h_indicators"] = mandel.h_indicators(len(h))
        if k:
            self.figures["k_indicators"] = mandel.k_indicators(len(k), max(multimode(self.counts[key] for key in k)))
        for name, values in (("h", h), ("k", k)):
            indicators = self.figures[f"{name}_indicators"]
            for key, row in self.rows.items():
                flag = mandel.flag(values.get(key), indicators)
                row |= {f"mandel_{name}": values.get(key), f"{name}_flag": flag}
                if flag == mandel.OUTLIER:
                    found = {"statistic": name, "value": values[key], "indicator": indicators[flag]}
                    self.figures["exclusions"].append({"participant": key, **found})

    def precision(self) -> None:
        excluded = {one["participant"] for one in self.figures["exclusions"]}
        kept = [key for key in self.means if key not in excluded]
        spreads = [self.spreads[key] for key in kept if key in self.spreads]
        if len(spreads) < 2:
            return self._note(no_precision=True)
        means, counts = [self.means[key] for key in kept], [self.counts[key] for key in kept]
        found = precision(means, spreads, counts, self.figures["sigma"])
        self.figures |= found
        return self._note(zero_spread=found["gamma"] is None, no_between=found["gamma"] and not found["between_sd"])

    def score(self, criteria: Criteria) -> None:
        prescribed, accepted = self.figures["sigma"], criteria.repeatability(self.reference)
        sigma = prescribed or self.figures["robust_sd"]
        if accepted is not None:
            accepted = self.figures["accepted_repeatability"] = max(accepted, self.uncertainty)
        for key, one in self.reported.items():
            bias = settle(one.mean - self.reference)
            self.rows[key] |= {
                "bias": bias,
                "bias_percent": percent(bias, self.reference),
                **scores.en_number(one, self.reference, self.uncertainty),
                **scores.z_score(bias, sigma),
                **scores.repeatability_score(one, accepted),
            }
        lacking = any(row["en"] is None for row in self.rows.values())
        self._note(no_en=lacking, z_robust=sigma and not prescribed, no_z=not sigma, no_score=not accepted)
