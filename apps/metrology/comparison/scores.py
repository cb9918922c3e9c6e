"""One participant's figures at one level."""

from dataclasses import dataclass
from decimal import Decimal

from apps.metrology.inputs import Values
from apps.metrology.numbers import settle
from apps.metrology.statistics import mean, standard_deviation

OK, WARNING, ACTION = "ok", "warning", "action"
COVERAGE_FACTOR = 2
EN_ACTION, Z_ACTION = Decimal("1.5"), 3


@dataclass(frozen=True)
class Criteria:
    """What is prescribed for a compound, in its unit."""

    sigma_intercept: Decimal | None = None
    sigma_slope: Decimal | None = None
    repeatability_percent: Decimal | None = None  # from the limit value up
    repeatability_low: Decimal | None = None  # up to a tenth of the limit value
    limit_value: Decimal | None = None

    def sigma(self, level: Decimal) -> Decimal | None:
        """The standard deviation for proficiency assessment (Eq. 6)."""
        return ((self.sigma_intercept or Decimal(0)) + (self.sigma_slope or 0) * level) or None

    def repeatability(self, level: Decimal) -> Decimal | None:
        """The largest that is accepted. Between the two stated points it runs straight."""
        if self.repeatability_percent is None:
            return self.repeatability_low
        share, top, low = self.repeatability_percent / 100, self.limit_value, self.repeatability_low
        if top is None or low is None or level >= top:
            return share * level
        return low + (share * top - low) * max(level - top / 10, Decimal(0)) / (top - top / 10)


# AQUILA N37 and EN 14662-3, as the report applies them to the aromatic compounds, in µg/m³.
N37 = Criteria(Decimal("0.128"), Decimal("0.057"), Decimal(5), Decimal("0.3"), Decimal(5))


@dataclass(frozen=True)
class Reported:
    mean: Decimal
    expanded_uncertainty: Decimal | None
    n: int | None = None
    sd: Decimal | None = None

    @classmethod
    def of(cls, given: Values) -> "Reported":
        expanded, replicates = given.get("expanded_uncertainty"), given.get("replicates")
        if not replicates:
            return cls(given["mean"], expanded)
        sd = standard_deviation(replicates) if len(replicates) > 1 else None
        return cls(mean(replicates), expanded, len(replicates), sd)

    @property
    def standard_uncertainty(self) -> Decimal | None:
        return None if self.expanded_uncertainty is None else self.expanded_uncertainty / COVERAGE_FACTOR


def percent(part: Decimal | None, whole: Decimal) -> Decimal | None:
    return 100 * part / whole if part is not None and whole else None


def state_above(value: Decimal, warning: Decimal | int, action: Decimal | int) -> str:
    """A value on a limit has the better state."""
    size = abs(settle(value))
    return ACTION if size > action else WARNING if size > warning else OK


def en_number(one: Reported, reference: Decimal, uncertainty: Decimal) -> Values:
    """Eq. 9. `uncertainty` is the reference value's standard uncertainty."""
    own = one.expanded_uncertainty
    if own is None or not (own or uncertainty):
        return {"en": None, "state": None}
    en = settle((one.mean - reference) / (own**2 + (COVERAGE_FACTOR * uncertainty) ** 2).sqrt())
    return {"en": en, "state": state_above(en, 1, EN_ACTION)}


def z_score(bias: Decimal, sigma: Decimal | None) -> Values:
    """With the limits of ISO 13528: 2 is still satisfactory, 3 no longer questionable."""
    if not sigma:
        return {"z": None, "z_state": None}
    z = settle(bias / sigma)
    return {"z": z, "z_state": ACTION if abs(z) >= Z_ACTION else WARNING if abs(z) > 2 else OK}


def repeatability_score(one: Reported, accepted: Decimal | None) -> Values:
    """Its limits are √2 and √3, so the square decides."""
    spread = one.standard_uncertainty if one.sd is None else one.sd
    if spread is None or not accepted:
        return {"repeatability_score": None, "repeatability_state": None}
    score = spread / accepted
    square = settle(score**2)
    state = ACTION if square > 3 else WARNING if square >= 2 else OK
    return {"repeatability_score": score, "repeatability_state": state}
