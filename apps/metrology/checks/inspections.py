"""Checks with little or no arithmetic."""

from decimal import Decimal

from apps.metrology.checks.working import Working
from apps.metrology.errors import InputError


def work(w: Working) -> None:
    w.results["faults"] = Decimal(w.data.get("fault_found", False))


def checklist(w: Working) -> None:
    unmet = [field.label for field in w.spec.fields if field.type == "flag" and not w.data[field.name]]
    w.results["unmet"] = Decimal(len(unmet))
    w.warnings += [f"Not met: {label}." for label in unmet]


def data_transmission(w: Working) -> None:
    displayed, differences = w.data["displayed"], []
    for name in ("logged", "received"):
        values = w.data.get(name) or displayed
        if len(values) != len(displayed):
            raise InputError(name, f"Needs {len(displayed)} values, one for each on the analyser.")
        differences += [abs(a - b) for a, b in zip(displayed, values, strict=True)]
    w.results |= {"max_difference": max(differences), "tolerance": w.data["tolerance"]}
