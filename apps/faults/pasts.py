"""The audit and the reports ask here what was due at any time. The due board rests on the same calculation."""

from datetime import date

from apps.analysers.models import Analyser, Installation
from apps.faults.loading import load
from apps.metrology import timeliness
from apps.metrology.consequences.causes import Causes
from apps.metrology.consequences.dues import past_of
from apps.metrology.consequences.facts import CheckFact
from apps.metrology.due import NextDue
from apps.metrology.methods import CheckSpec


class Pasts:
    """An analyser's whole record, read once."""

    def __init__(self, analyser: Analyser) -> None:
        loaded = load(analyser)
        self.facts, self.causes = loaded.facts, Causes(loaded.facts, loaded.decisions.closures).all()

    def of(self, installation: Installation, spec: CheckSpec) -> tuple[timeliness.Past, list[CheckFact]]:
        """Return what has happened to one kind of check at an installation, and the checks that counted."""
        place = self.facts.installation_by_id[installation.pk]
        return past_of(self.facts, self.causes, place, spec, installation.site.zone)

    def due_on(self, day: date, installation: Installation, spec: CheckSpec) -> NextDue | None:
        """Return what was due at the end of a day."""
        return timeliness.due_at_start_of(day + timeliness.DAY, spec, self.of(installation, spec)[0])
