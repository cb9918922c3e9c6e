"""A small comparison, made through the real services."""

from datetime import date

from apps.comparisons.models import Comparison, Compound, Level, Participant
from apps.comparisons.services import results, setup
from apps.core import jobs

NAMES = ("Northlab", "Süd-Institut", "Own bench")


def make_comparison(
    analyser=None, code="ILC1", held_on=date(2025, 6, 2), names=NAMES, values=(2, 5, 10), compound="Benzene", **fields
):
    """Levels L1, L2 and so on have no uncertainty, so En is the bias over U. The last participant is ours."""
    one = setup.save_comparison(None, Comparison(code=code, held_on=held_on, **{"title": "Round", **fields}))
    compound = setup.save_compound(None, Compound(comparison=one, name=compound, basis="n37"))
    levels = [
        Level(compound=compound, series="S", name=f"L{n}", value=x, standard_uncertainty=0)
        for n, x in enumerate(values, 1)
    ]
    setup.save_levels(None, compound, [(level, "") for level in levels])
    for name in names:
        setup.save_participant(
            None, Participant(comparison=one, name=name, analyser=analyser if name == names[-1] else None)
        )
    return one


def enter(comparison, name, *means, reason="", actor=None):
    """With U = 0.2, for the levels in their order."""
    participant, levels = comparison.participants.get(name=name), comparison.compounds.get().levels.all()
    entries = [
        results.Entry(participant, level, {"mean": mean, "expanded_uncertainty": 0.2})
        for level, mean in zip(levels, means, strict=False)
    ]
    stored = results.record_results(actor, comparison, entries, reason)
    jobs.run_pending()
    return stored
