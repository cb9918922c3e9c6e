from collections import Counter
from decimal import Decimal

from apps.metrology.checks.working import Working
from apps.metrology.comparison.scores import ACTION, WARNING
from apps.metrology.comparison.verdicts import CAUSES, UNASSESSED
from apps.metrology.methods.derived import rests_on_en_alone


def comparison(w: Working) -> None:
    """The states are counted, not decided again: the comparison decided them on unrounded values."""
    signals = Counter((row["state"], row.get("cause", "en")) for row in w.data.get("signals", ()))
    total = w.data.get("results", w.data.get("judged"))
    w.results["actions"] = Decimal(signals[ACTION, "en"])
    if not rests_on_en_alone(w.data):
        w.results["z_actions"] = Decimal(signals[ACTION, "z"])
    if bias := w.data.get("bias_percent"):
        w.results["bias_percent"] = bias
    for (state, cause), count in signals.items():
        if (state, cause) == (WARNING, "en"):
            w.warnings.append(f"|En| is above 1, but not above 1.5, for {count} of {total} results.")
        elif state == WARNING:
            w.warnings.append(f"There is a warning for {count} of {total} results. {CAUSES[cause]}")
        elif state == UNASSESSED:
            w.show_nothing(f"{count} of {total} results cannot be assessed. {CAUSES[cause]}")
