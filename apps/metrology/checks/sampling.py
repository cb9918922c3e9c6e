"""Filters, sampling lines and manifolds."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

from apps.metrology.checks.criteria import Finding, judge
from apps.metrology.checks.working import Working
from apps.metrology.errors import InputError
from apps.metrology.inputs import Values
from apps.metrology.methods.spec import Allowance
from apps.metrology.numbers import settle, show


def loss_percent(pair: Values) -> Decimal:
    """100 less the collection efficiency of Formulae D.1 and D.2."""
    return 100 * (pair["reference"] - pair["measured"]) / pair["reference"]


def _warn_of_gain(w: Working) -> None:
    if loss_percent(w.data) <= -2:
        w.warnings.append(
            f"The response is {show(-loss_percent(w.data), 3)} % above the reference. "
            "Are the two values swapped, or is the system contaminated?"
        )


def loss(w: Working) -> None:
    w.results["loss_percent"] = loss_percent(w.data)
    _warn_of_gain(w)


def filter_change(w: Working) -> None:
    missing = [name for name in ("reference", "measured") if name not in w.data]
    if not missing:
        w.results["response_percent"] = 100 - loss_percent(w.data)
        _warn_of_gain(w)
    elif len(missing) == 1 or not w.data.get("changed"):
        raise InputError(missing[0], "Give both responses, or neither and say that the filter was changed.")
    if not w.data.get("changed", True):
        w.results["keeps_due_date"] = True
        w.warnings.append("The filter was tested but not changed, so its due date stays.")


def filter_lifetime(w: Working) -> None:
    """The longest time in use before the first loss over the limit (9.3)."""
    steps = sorted(w.data["steps"], key=lambda step: (step["age_days"], -loss_percent(step)))
    rows = [{"age_days": step["age_days"], "loss_percent": settle(loss_percent(step))} for step in steps]
    w.results |= {"steps": rows, "first_loss_percent": rows[0]["loss_percent"]}
    spent = [row["age_days"] for row in rows if row["loss_percent"] > w.spec.limits["first_loss"]]
    oldest = rows[-1]["age_days"]
    if spent:
        if good := [row["age_days"] for row in rows if row["age_days"] < spent[0]]:
            w.results["lifetime_days"] = good[-1]
    elif oldest < w.spec.complete_at_days:
        w.results["repeat_within_days"] = days = min(2 * oldest, w.spec.complete_at_days)
        w.warnings.append(f"No filter has reached the limit yet. Test one after {days} days in use.")


def manifold_pressure(w: Working) -> None:
    """CO Formula 22 and benzene Formula 17, with the sensitivity relative to its test concentration."""
    source = w.data if "sensitivity" in w.data or "sensitivity_at" in w.data else w.context
    for name in ("sensitivity", "sensitivity_at"):
        if name not in source:
            raise InputError(name, "Give the sensitivity and its test concentration, here or on the model.")
    w.results |= _influence(source["sensitivity"], source["sensitivity_at"], w.data["pressure_drop"])
    if judged := [other["code"] for other in w.context.get("on_manifold", ()) if "sensitivity" in other]:
        w.results["also_judged"] = judged
    if unknown := [other["code"] for other in w.context.get("on_manifold", ()) if "sensitivity" not in other]:
        w.warnings.append(
            f"The pressure drop cannot be assessed for {', '.join(unknown)}, whose sensitivity to it is not on record, "
            "so the test stays due there. Enter the sensitivity on the model, or in a test on that analyser."
        )


def _influence(sensitivity: Decimal, tested_at: Decimal, pressure_drop: Decimal) -> Values:
    influence = abs(sensitivity * pressure_drop)
    return {"influence": influence, "influence_percent": 100 * influence / tested_at}


def judge_neighbours(w: Working) -> Iterator[Finding]:
    """Hold a pressure drop against the criterion of each other analyser on the manifold, in that one's own unit."""
    for other in (other for other in w.context.get("on_manifold", ()) if "sensitivity" in other):
        exact = {key: Decimal(repr(value)) for key, value in other.items() if type(value) in (int, float)}
        influence = _influence(exact["sensitivity"], exact["sensitivity_at"], w.data["pressure_drop"])
        criterion = replace(
            w.spec.criteria[0],
            label=f"{w.spec.criteria[0].label} of {other['code']}",
            operator=other["operator"],
            limit=exact.get("limit"),
            clause=other["clause"],
            allowance=Allowance("influence", exact["allowance"]) if "allowance" in exact else None,
        )
        spec, results = replace(w.spec, criteria=(criterion,)), {key: settle(value) for key, value in influence.items()}
        yield from judge(Working(spec, other["unit"], w.data, {}, results, w.warnings))
