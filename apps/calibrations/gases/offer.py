"""The gases that a form offers for a check."""

from dataclasses import dataclass
from datetime import date

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.calibrations.models import GAS_ROLES, Check
from apps.calibrations.selectors import counting_checks
from apps.certificates.gases.models import Gas
from apps.certificates.gases.selectors import gases_at, gases_for, suited_to
from apps.metrology.gases import combined_percent
from apps.metrology.numbers import show

# The kinds of check that apply a gas, each with the kind whose last gases are preselected.
APPLY_GAS = {
    **{kind: kind for kind in ("zero_span", "calibration", "repeatability", "lack_of_fit")},
    **{kind: kind for kind in ("filter", "filter_lifetime", "sampling_line", "manifold_efficiency")},
    "gas_verification": "zero_span",
}


@dataclass(frozen=True)
class Offer:
    """By role. A role with no gas to offer is left out."""

    choices: dict[str, list[Gas]]
    chosen: dict[str, Gas]
    last_number: str = ""  # of the span cylinder that the analyser's baseline stands on


def offer(analyser: Analyser, kind: str, corrects: Check | None = None, user: User | None = None) -> Offer:
    """Those at the analyser's site, with the ones used last time chosen. A correction may name any in sight."""
    if kind not in APPLY_GAS and not (corrects and corrects.gas_ids):
        return Offer({}, {})
    gases = list(suited_to(analyser.standard)) if corrects else gases_at(analyser)
    if user and user.site_limited:
        seen = {*gases_for(user).values_list("pk", flat=True), *(corrects.gas_ids.values() if corrects else ())}
        gases = [gas for gas in gases if gas.pk in seen]
    last = corrects
    if not corrects and (gases or APPLY_GAS[kind] == "zero_span"):
        last = counting_checks(analyser, APPLY_GAS[kind]).select_related("gas").last()
    used = last.gas_ids if last else {}
    choices = {role: own for role, of in GAS_ROLES.items() if (own := [gas for gas in gases if gas.kind == of])}
    chosen = {role: gas for role, pk in used.items() for gas in gases if gas.pk == pk}
    return Offer(choices, chosen, _last_number(analyser, last) if last and not corrects else "")


def _last_number(analyser: Analyser, last: Check) -> str:
    """Return the number of the cylinder that is connected, even a retired one: left out, it would go unchecked."""
    if analyser.elsewhere or last.kind != "zero_span" or last.site_id != analyser.site_id:
        return ""
    if analyser.method.stack:  # Offering the old bottle again would make the step between the two look like drift.
        change = counting_checks(analyser, "bottle_change").filter(data__has_key="new_readings").last()
        if change and change.position > last.position:
            return change.cylinder
    number = last.cylinder or last.evaluation.context.get("span_gas", "")
    return "" if last.gas and last.gas.site_id not in (None, analyser.site_id) else number


def certified(analyser: Analyser, named: dict[str, Gas], day: date, unit: str = "") -> dict[str, str]:
    """A calibration's fields as the certificates give them. What a calibrator was set to, no certificate knows."""
    parts = [named[role].certificate_on(day) for role in ("gas", "calibrator") if role in named]
    found = [one for one in parts if one]
    if "gas" not in named or len(found) < len(parts):
        return {}
    values = {"gas_uncertainty_percent": show(combined_percent(one.uncertainty_percent or 0 for one in found), 4)}
    if "calibrator" not in named:
        values["gas_concentration"] = show(found[0].concentration_in(analyser.method, unit) or 0)
    return values
