"""The studies whose results an earlier release judged, for the manager's page of older records."""

from collections.abc import Iterator

from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.metrology.samplers.study import FORMULA_VERSION
from apps.samplers import reworking, selectors, services
from apps.samplers.assessment import Assessment
from apps.samplers.models import SamplerResult, Study


def _differences(study: Study) -> list[str]:
    stored = Assessment(study)
    again = {
        test: reworking.reworked(study, result, stored.sources) if result.is_older else result
        for test, result in stored.current.items()
    }
    sentences = [
        _("%(test)s would go from “%(before)s” to “%(after)s”.")
        % {"test": result.label, "before": result.badge, "after": again[test].badge}
        for test, result in stored.current.items()
        if again[test].verdict != result.verdict
    ]
    if stale := [result.label for result in stored.current.values() if reworking.stale_copies(result, stored.sources)]:
        sentences.append(_("A blank or recovery that is no longer the study's is used by: %s.") % "; ".join(stale))
    today = Assessment(study, [*again.values(), *stored.set_aside])
    if sentences or today.verdict != stored.verdict:
        names = {"before": stored.standing, "after": today.standing}
        sentences.append(_("The study stands at %(before)s. By today's rules it is %(after)s.") % names)
    return sentences


def find() -> Iterator[tuple[Study, str]]:
    """Yield each study in which today's rules would change a verdict or replace a stale figure."""
    older = SamplerResult.objects.filter(
        state=SamplerResult.State.CURRENT, evaluation__formula_version__lt=FORMULA_VERSION
    )
    for study in selectors.studies().filter(pk__in=older.values("study")):
        if sentences := _differences(study):
            yield study, " ".join(sentences)


def apply(manager: User, studies: list[Study], reason: str) -> None:
    for study in studies:
        services.apply_todays_rules(manager, study, reason)
