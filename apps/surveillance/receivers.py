from collections.abc import Sequence
from datetime import date, datetime
from typing import Any

from django.dispatch import receiver
from django.utils.translation import ngettext

from apps.accounts.models import User
from apps.analysers.effects import during
from apps.analysers.models import Analyser, StatusReason
from apps.analysers.signals import analyser_changed, installations_changed, records_in_time_asked
from apps.calibrations.signals import checks_changed
from apps.measurements.signals import functions_wanted, values_changed
from apps.metrology.consequences.spans import Span
from apps.metrology.series.adjustment import Calibration
from apps.metrology.surveillance.monitor import STANDARDS
from apps.schedule.signals import concerns_wanted, ticking
from apps.surveillance import selectors
from apps.surveillance.services import monitors, obligations, range_weeks


@receiver(installations_changed)
def place_records(analyser: Analyser, actor: User | None, since: datetime, **kwargs: Any) -> None:
    if analyser.method.stack:
        monitors.follow_installations(actor, analyser, since)


@receiver(records_in_time_asked)
def records_in_time(analyser: Analyser, spans: Sequence[Span], **kwargs: Any) -> list[tuple[int, str]]:
    if not analyser.method.stack:
        return []
    found = []
    if count := sum(function.is_current for function in analyser.functions.filter(during(spans))):
        found.append((30, ngettext("%d calibration function", "%d calibration functions", count) % count))
    if count := sum(test.is_current for test in analyser.surveillance_tests.filter(during(spans))):
        found.append((31, ngettext("%d surveillance test", "%d surveillance tests", count) % count))
    return found


@receiver(analyser_changed)
def follow_register(analyser: Analyser, values_from: datetime | None, **kwargs: Any) -> None:
    if analyser.method.stack:
        monitors.follow_parts(analyser)
        if values_from and hasattr(analyser, "feed"):
            range_weeks.ask(analyser, values_from.date())


@receiver(checks_changed)
def follow_functional_tests(analyser: Analyser, kinds: set[str], **kwargs: Any) -> None:
    if analyser.method.stack and kinds.intersection(selectors.PARTS):
        monitors.follow_parts(analyser)


@receiver(values_changed)
def follow_readings(analyser: Analyser, first_day: date, last_day: date, **kwargs: Any) -> None:
    if analyser.method.stack:
        range_weeks.ask(analyser, first_day, last_day)


@receiver(functions_wanted)
def give_functions(analyser: Analyser, **kwargs: Any) -> list[Any]:
    return [
        Calibration(one.performed_at.timestamp(), -one.intercept / one.slope, one.slope * one.standard_factor)
        for one in selectors.current_functions(analyser)
    ]


@receiver(concerns_wanted)
def give_concerns(analyser_id: int, **kwargs: Any) -> list[StatusReason]:
    monitor = Analyser.objects.filter(pk=analyser_id, standard__in=STANDARDS).first()
    return obligations.concerns_of(monitor) if monitor else []


@receiver(ticking)
def finish_weeks(**kwargs: Any) -> None:
    range_weeks.finish_weeks()
    range_weeks.complete_older_weeks()
