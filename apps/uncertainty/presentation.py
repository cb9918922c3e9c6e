"""A stored budget in words, for pages and PDFs."""

from dataclasses import dataclass
from typing import Any

from django.utils.translation import gettext as _

from apps.core.display import Badge, quantity
from apps.core.schema_forms import describe
from apps.metrology.inputs import CONCENTRATION, Field
from apps.metrology.numbers import show
from apps.metrology.uncertainty import schema
from apps.metrology.uncertainty.budget import LABELS
from apps.sites.objectives.models import LimitValue
from apps.sites.selectors import range_facts
from apps.uncertainty.models import Budget, verdict_badge

_OTHERS = ("co2", "no", "n2o")
_TIMES = ("rise_time_s", "fall_time_s")
# The characteristics, then the conditions, behind each component. Each budget has only some of them.
_INPUTS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "repeatability_zero": (("repeatability_zero", *_TIMES), ()),
    "repeatability": (
        ("repeatability", "repeatability_count", "reproducibility_percent", "reproducibility"),
        ("values_per_year",),
    ),
    "lack_of_fit": (("lack_of_fit_percent",), ()),
    **{name: ((name,), (name,)) for name in ("pressure", "gas_temperature", "surrounding_temperature", "voltage")},
    "water": (("water", "interferents.h2o"), ("h2o",)),
    "interferents": (tuple(f"interferents.{name}" for name in _OTHERS), _OTHERS),
    "carry_over": (("carry_over",), ()),
    "zero_drift": (("zero_drift",), ()),
    **{name: ((f"{name}_percent",), ()) for name in ("averaging", "span_drift", "port_difference", "calibration_gas")},
    "zero_gas": ((), ("zero_gas_impurity",)),
    "gas_impurities": ((), ("excess_impurities",)),
}


@dataclass(frozen=True)
class Row:
    key: str
    label: str
    inputs: list[str]  # each with its unit
    formula: str
    uncertainty: float  # standard uncertainty, in the budget's unit
    share_percent: float  # of the variance
    sources: list[dict[str, str]]  # {kind, label, url}


@dataclass(frozen=True)
class Outcome:
    """The budget at one limit value of one set."""

    set_code: str
    set_name: str
    set_note: str
    chosen: bool
    limit: str
    level: str
    expanded: str
    objective: str
    badge: Badge


def rows(budget: Budget) -> list[Row]:
    """The components at the limit value that decides. An incomplete budget has none."""
    main = budget.main
    return [_row(budget, component, main["combined"]) for component in main["components"]] if main else []


def _row(budget: Budget, component: dict[str, Any], combined: float) -> Row:
    key, uncertainty = component["key"], component["uncertainty"]
    characteristics, conditions = _INPUTS[key]
    texts = {
        f"characteristics.{name}": _characteristic(budget, name, name == characteristics[0]) for name in characteristics
    }
    texts |= {f"conditions.{name}": _condition(budget, name, len(conditions) > 1) for name in conditions}
    paths = [".".join(path.split(".")[:2]) for path, text in texts.items() if text]
    sources = list({(one["label"], one["url"]): one for path in paths for one in budget.sources[path]}.values())
    lines = [text for text in texts.values() if text]
    if key == "zero_gas" and not lines:
        lines = [quantity(schema.ZERO_GAS_IMPURITY, budget.unit)]
        sources = [{"kind": "standard", "label": _("Purity limit of Table 4"), "url": ""}]
    share = 100 * (uncertainty / combined) ** 2 if combined else 0
    return Row(key, _(LABELS[key]), lines, component["formula"], uncertainty, share, sources)


def _characteristic(budget: Budget, path: str, is_first: bool) -> str:
    value, fields = budget.inputs["characteristics"], schema.CHARACTERISTICS[budget.standard]
    for name in path.split("."):
        if name not in value:
            return ""
        field = next(one for one in fields if one.name == name)
        value, fields = value[name], field.fields
    text = _value(field, value, budget.unit)
    return text if is_first and "." not in path else f"{_(field.label)}: {text}"


def _value(field: Field, value: Any, unit: str) -> str:
    if field.type != "group":
        return quantity(value, field.unit.replace(CONCENTRATION, unit), 4)
    parts = {inner.name: _value(inner, value[inner.name], unit) for inner in field.fields}
    if "tested" in parts:
        return _("%(zero)s at zero and %(span)s at %(at)s, from %(tested)s") % parts
    return _("%(value)s at %(at)s") % parts


def _condition(budget: Budget, name: str, labelled: bool) -> str:
    value = budget.inputs["conditions"].get(name)
    if value is None:
        return ""
    if stated := describe(schema.GAS_CONDITIONS, {name: value}, budget.unit):
        return ": ".join(stated[0])
    if name not in schema.RANGES:
        return _("%d valid values a year") % value
    label, text = range_facts({name: value})[0]
    return f"{label}: {text}" if labelled else text


def percent(result: dict[str, Any]) -> str:
    """With enough digits to tell it from its objective."""
    value = result["expanded_percent"]
    return "–" if value is None else f"{show(value, 3, beside=result['objective_percent'])}\u00a0%"


def figure(budget: Budget) -> str:
    """Return its expanded uncertainty, or "" if it has no verdict for that figure to stand on."""
    return percent(budget.main) if budget.main and budget.meets is not None else ""


def summary(budget: Budget) -> str:
    return ", ".join(filter(None, [figure(budget), str(budget.badge.label)]))


def missing_text(budget: Budget) -> str:
    """Say in whole sentences what keeps the budget from being called met."""
    sentences = [gap["label"] for gap in budget.gaps]
    if inputs := budget.missing_inputs:
        sentences.insert(0, _("It lacks these inputs: %s.") % "; ".join(item["label"] for item in inputs))
    return " ".join(sentences)


def limit_text(result: dict[str, Any]) -> str:
    text = f"{quantity(result['limit_value'], result['limit_unit'])}, {LimitValue.Period(result['period']).label}"
    return text if result["in_force"] else _("%(limit)s, from %(year)d") % {"limit": text, "year": result["from_year"]}


def outcomes(budget: Budget) -> list[Outcome]:
    return [
        Outcome(
            result["set"],
            result["set_name"],
            result["set_note"],
            result["chosen"],
            limit_text(result),
            quantity(result["level"], budget.unit),
            "–" if budget.review_year and result["meets"] is None else percent(result),
            quantity(result["objective_percent"], "%"),
            verdict_badge(result["meets"]),
        )
        for result in budget.results
    ]


def outside_lines(budget: Budget) -> list[str]:
    lines = []
    for one in budget.outside:
        label, site = _ends(one["name"], one["site"])
        parts = {"label": label, "site": site, "approved": _ends(one["name"], one["approved"])[1]}
        lines.append(_("%(label)s: %(site)s at the site, type approved for %(approved)s") % parts)
    return lines


def _ends(name: str, ends: dict[str, float]) -> tuple[str, str]:
    return range_facts({name: {"min": ends["min"], "max": ends["max"]}})[0]


def outside_options() -> list[str]:
    """The three ways on that 9.2.2 leaves."""
    return [
        _("Have a designated body test the analyser under these conditions."),
        _("Test it yourselves under these conditions, if only a few sites are concerned."),
        _("Extrapolate to these conditions. This budget does so."),
    ]
