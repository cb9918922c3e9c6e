"""What earlier records mean for the next one: baselines, the last calibration, the detection limit."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from apps.metrology.checks.calibration import zero_and_gain_as_left
from apps.metrology.checks.criteria import NO_RESPONSE
from apps.metrology.checks.evaluate import ACTION
from apps.metrology.checks.working import SHOWS_NOTHING
from apps.metrology.inputs import Values

# The keys of its context that each kind of check takes from history.
FROM_HISTORY = {
    "zero_span": ("baseline_zero", "baseline_span", "zero_at_baseline_span", "span_gas", "other_cylinders"),
    "bottle_change": ("baseline_span",),
    "calibration": ("previous_zero", "previous_gain", "detection_limit", "slope"),
    "repeatability": ("slope",),
    "gas_verification": ("verified_span", "last_certified_span", "detection_limit"),
    "lack_of_fit": (),
}
_SPAN_BASELINE = ("baseline_span", "zero_at_baseline_span")


@dataclass
class History:
    """Fed an analyser's records in order, in their stored (JSON) form.

    Of the zero/span checks only the latest is needed, because its context carries the baseline on.
    """

    known: Values = field(default_factory=dict)

    def context(self, kind: str, data: Values) -> Values:
        context = {key: self.known[key] for key in FROM_HISTORY.get(kind, ()) if key in self.known}
        if kind == "zero_span" and is_new_cylinder(data, self.known.get("span_gas")):
            return _for_another_cylinder(data, context)
        if kind == "gas_verification" and is_new_cylinder(data, self.known.get("verified_gas")):
            context.pop("verified_span", None)
        if kind == "gas_verification" and is_new_cylinder(data, self.known.get("certified_gas")):
            context.pop("last_certified_span", None)
        return context

    def add(self, kind: str, data: Values, context: Values, results: Values, verdict: str) -> None:
        if kind == "zero_span":
            self._add_zero_span(data, context, results)
        elif SHOWS_NOTHING in results:
            return
        elif kind == "gas_verification":
            self._add_certified_value(data, results)
        elif kind == "bottle_change" and "new_mean" in results and verdict != ACTION:
            self._change_bottle(data.get("span_gas", ""), results["new_mean"])
        elif kind == "calibration" and (as_left := zero_and_gain_as_left(results)):
            if "baseline_span" in self.known:  # no verdict rests on it; the tablet expects the new one near it
                self.known["former_span"] = self.known["baseline_span"]
            self._forget("baseline_zero", "other_cylinders", *_SPAN_BASELINE)
            self.known["previous_zero"], self.known["previous_gain"] = as_left
        if verdict == ACTION:
            return
        self.known |= {key: results[key] for key in ("detection_limit", "slope") if key in results}
        if kind == "gas_verification":
            self.known["verified_span"] = results["span"]
            if "span_gas" in data or data.get("new_span_gas"):
                self.known["verified_gas"] = data.get("span_gas")

    def _add_zero_span(self, data: Values, context: Values, results: Values) -> None:
        self._forget(*FROM_HISTORY["zero_span"])
        self.known |= {key: context[key] for key in FROM_HISTORY["zero_span"] if key in context}
        if "span_gas" in data:
            self.known["span_gas"] = data["span_gas"]
        if NO_RESPONSE in results or SHOWS_NOTHING in results:
            return  # It hands on the baselines and the cylinder, but its readings never become a baseline.
        if "baseline_span" not in context:
            self.known["baseline_span"] = results["span"]
            if "baseline_zero" in context and "zero" in results:
                self.known["zero_at_baseline_span"] = results["zero"]
        if "zero" in results:
            self.known.setdefault("baseline_zero", results["zero"])

    def _add_certified_value(self, data: Values, results: Values) -> None:
        """A cylinder stays held against its certified value, so that it cannot fade by steps that each pass."""
        if is_new_cylinder(data, self.known.get("certified_gas")):
            self._forget("last_certified_span", "certified_gas")
        if "certified_change" in results:
            # Release 0.1 stored only the difference from the certified value.
            implied = float(Decimal(repr(results["span"])) - Decimal(repr(results["certified_change"])))
            self.known["last_certified_span"] = results.get("certified", implied)
            self.known |= {"certified_gas": data["span_gas"]} if "span_gas" in data else {}

    def _change_bottle(self, number: str, baseline: float) -> None:
        kept = _for_another_cylinder({"span_gas": number}, self.known)
        self._forget("span_gas", "other_cylinders", *_SPAN_BASELINE)
        self.known |= {key: kept[key] for key in ("other_cylinders",) if key in kept}
        self.known |= {"baseline_span": baseline} | ({"span_gas": number} if number else {})

    def _forget(self, *keys: str) -> None:
        for key in keys:
            self.known.pop(key, None)


def _for_another_cylinder(data: Values, context: Values) -> Values:
    """A cylinder that comes back before the next calibration is not new: it has its baseline already."""
    others = dict(context.get("other_cylinders", {}))
    own = others.pop(cylinder_number(data.get("span_gas", "")), {})
    if "span_gas" in context and "baseline_span" in context and not data.get("new_span_gas"):
        others[cylinder_number(context["span_gas"])] = {key: context[key] for key in _SPAN_BASELINE if key in context}
    kept = {key: context[key] for key in ("baseline_zero",) if key in context}
    return kept | ({} if data.get("new_span_gas") else own) | ({"other_cylinders": others} if others else {})


def with_cylinder(data: Values, code: str | None) -> Values:
    """A registered gas that a check names stands in for the typed number of its cylinder."""
    return {**data, "span_gas": code} if code else data


def names_cylinders(values: Values) -> bool:
    return "span_gas" in values or "other_cylinders" in values


def renumbered(values: Values, present: Mapping[str, str]) -> Values:
    """Return a check's data or context with each former code of a cylinder replaced, so that it stays one cylinder.

    `present` gives today's code by the `cylinder_number` of a former one.
    """
    if not (present and names_cylinders(values)):
        return values
    values = dict(values)
    if "span_gas" in values:
        values["span_gas"] = present.get(cylinder_number(values["span_gas"]), values["span_gas"])
    if "other_cylinders" in values:
        others = values["other_cylinders"].items()
        values["other_cylinders"] = {cylinder_number(present.get(number, number)): own for number, own in others}
    return values


def is_new_cylinder(data: Values, last: str | None) -> bool:
    named = data.get("span_gas")
    return bool(data.get("new_span_gas") or (named and last and cylinder_number(named) != cylinder_number(last)))


def cylinder_number(cylinder: str) -> str:
    """Another spelling of a cylinder's number must not pass for a new cylinder and hide a drift."""
    return "".join(filter(str.isalnum, cylinder)).casefold()
