"""The one function that says what follows from an analyser's records."""

from datetime import datetime

from apps.metrology.consequences.causes import Causes, faults_of
from apps.metrology.consequences.checkpoints import checkpoint_after, still_stands_for_all
from apps.metrology.consequences.doubt import outcomes_of
from apps.metrology.consequences.dues import dues_of
from apps.metrology.consequences.facts import Checkpoint, Decisions, Facts
from apps.metrology.consequences.results import Consequences
from apps.metrology.consequences.status import reasons_of, status_at


def derive(facts: Facts, decisions: Decisions, now: datetime, since: Checkpoint | None = None) -> Consequences:
    """Work out an analyser's faults, its data in doubt, its due dates and its status.

    With the checkpoint of an earlier result, `facts.checks` need only hold the checks that it names and those made
    after it. It is good for as long as no decision, no installation and no record up to its time has changed.
    """
    causes = Causes(facts, decisions.closures).all()
    if since:
        causes = [cause for cause in causes if cause.at > since.at or cause.key in since.causes]
    faults = faults_of(facts, causes)
    outcomes = outcomes_of(facts, faults, decisions.rulings, since.settled_rulings if since else frozenset())
    dues = list(dues_of(facts, causes))
    reasons = list(reasons_of(facts, faults, dues))
    levels = [(reason.status, reason.since) for reason in reasons]
    return Consequences(
        outcomes=outcomes,
        dues=dues,
        reasons=reasons,
        status=status_at(now, facts.present is not None, facts.out_of_service, levels),
        checkpoint=checkpoint_after(facts, decisions, outcomes, since),
        complete=since is None or still_stands_for_all(since, outcomes),
    )
