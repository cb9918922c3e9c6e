"""Outcomes that release 0.1 filed on En alone, and that today's rules would treat otherwise."""

from collections.abc import Iterator

from django.db import transaction
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.selectors import require_writable
from apps.comparisons.models import Participant
from apps.comparisons.participation import participations
from apps.comparisons.services.evaluation import bring_up_to_date
from apps.core import audit
from apps.metrology.comparison.level import EN_ONLY_VERSION
from apps.metrology.comparison.scores import ACTION


def find() -> Iterator[tuple[Participant, str]]:
    older = Participant.objects.filter(comparison__evaluations__formula_version=EN_ONLY_VERSION).exclude(analyser=None)
    for found in participations(older.distinct()):
        if found.is_filed_otherwise:
            if found.tally.verdict == ACTION:
                text = _("In the comparison %(comparison)s, a z-score of %(analyser)s calls for action: a fault opens.")
            else:
                text = _("The comparison %(comparison)s cannot be assessed for %(analyser)s, so it remedies no fault.")
            yield found.participant, text % {"comparison": found.comparison, "analyser": found.participant.analyser}


@transaction.atomic
def apply(manager: User | None, participants: list[Participant], reason: str) -> None:
    for participant in participants:
        if participant.analyser:
            require_writable(manager, participant.analyser)
        audit.record_all([audit.event(manager, "participant.judged_again", participant, after={}, reason=reason)])
    for comparison_id in sorted({participant.comparison_id for participant in participants}):
        bring_up_to_date(comparison_id, [participant.pk for participant in participants])
