from decimal import Decimal

from apps.metrology.checks.working import Working


def comparison(w: Working) -> None:
    """The states are counted, not decided again: the comparison decided them on unrounded values."""
    states = [row["state"] for row in w.data.get("signals", ())]
    w.results["actions"] = Decimal(states.count("action"))
    if bias := w.data.get("bias_percent"):
        w.results["bias_percent"] = bias
    if count := states.count("warning"):
        w.warnings.append(f"|En| is above 1, but not above 1.5, for {count} of {w.data['judged']} results.")
