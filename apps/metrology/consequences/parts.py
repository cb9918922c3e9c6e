"""Each check speaks for one part of a station: a channel, an instrument, a line or a manifold."""

from apps.metrology.consequences.facts import CheckFact, Facts, InstallationFact
from apps.metrology.consequences.results import Part
from apps.metrology.methods.spec import CHANNEL, INSTRUMENT, LINE, MANIFOLD


def part_at(facts: Facts, bears_on: str, place: InstallationFact | None) -> Part:
    """Return the part that a check made at `place` bears on. In the laboratory there is no line or manifold."""
    if bears_on == MANIFOLD and place and place.manifold:
        return Part(MANIFOLD, place.manifold)
    if bears_on in (LINE, MANIFOLD) and place:
        return Part(LINE, place.line)
    return Part(INSTRUMENT, facts.instrument) if bears_on == INSTRUMENT else Part(CHANNEL, facts.analyser)


def draws_through(place: InstallationFact, part: Part) -> bool:
    return part in ((LINE, place.line), (MANIFOLD, place.manifold))


def speaks_for(facts: Facts, check: CheckFact, part: Part) -> bool:
    """Tell whether a check, of a kind that tests such a part, has tested this one."""
    if part.bears_on == CHANNEL:
        return check.analyser == facts.analyser
    if part.bears_on == INSTRUMENT:
        return check.analyser == facts.analyser or check.analyser in facts.other_channels
    if (place := facts.place_of(check)) is None:
        return False
    if draws_through(place, part):
        return True
    # A manifold test also answers for what was recorded on each of the manifold's lines under the first rules.
    lines = (other for other in facts.installations if other.manifold and other.manifold == place.manifold)
    return check.bears_on == MANIFOLD and any(draws_through(other, part) for other in lines)


def bears_on_analyser(facts: Facts, check: CheckFact) -> bool:
    """Tell whether a check's failure is a fault of a part that the analyser has or has had."""
    part = part_at(facts, check.bears_on, facts.place_of(check))
    if part.bears_on in (LINE, MANIFOLD):
        return any(draws_through(place, part) for place in facts.own_installations)
    return speaks_for(facts, check, part)
