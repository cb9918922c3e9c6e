"""The analysers behind a year's data, and the records that vouch for them."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.db.models import Model

from apps.analysers.models import Installation
from apps.analysers.parts import Viewpoint
from apps.calibrations.models import CORRECTED, Check
from apps.calibrations.selectors import counting_checks, current_checks
from apps.certificates.approvals.models import Campaign
from apps.certificates.approvals.selectors import last_approval
from apps.faults.models import Stretch
from apps.measurements.models import FlaggedSpan, Ratification
from apps.measurements.parts import flag_as_seen, ratification_as_seen, ratifications_at
from apps.uncertainty import presentation
from apps.uncertainty.models import Budget


@dataclass(frozen=True)
class Used:
    """One analyser's time at the site within the year."""

    stay: Installation
    start: datetime
    end: datetime
    budget: Budget | None
    calibrations: list[Check]
    periods: list[Stretch]
    flags: list[FlaggedSpan]
    ratifications: list[Ratification]
    check_ids: list[Any]
    batch_ids: list[int]

    @classmethod
    def of(cls, stay: Installation, start: datetime, end: datetime, review_year: int | None) -> "Used":
        analyser, zone = stay.analyser, start.tzinfo
        start, end = max(start, stay.installed_at).astimezone(zone), min(end, stay.removed_at or end).astimezone(zone)
        calibrations = counting_checks(analyser, "calibration").select_related("evaluation")
        in_force = calibrations.filter(performed_at__lt=start).reverse()[:1]
        ratified = analyser.ratification_set.filter(first_day__lte=end.date(), last_day__gte=start.date())
        batches = analyser.batch_set.filter(undone_at=None, first_end__lte=end, last_end__gt=start)
        flags = analyser.flaggedspan_set.filter(lifted_at=None, start__lt=end, end__gt=start).order_by("start")
        ratified = ratified.filter(ratifications_at([stay.site_id]), withdrawn_at=None).order_by("first_day")
        viewpoint = Viewpoint([stay.site_id])
        return cls(
            stay,
            start,
            end,
            Budget.objects.filter(installation=stay, review_year=review_year).last(),
            [*in_force, *calibrations.filter(performed_at__range=(start, end))],
            list(analyser.stretches.filter(start__lt=end).exclude(end__lte=start).select_related("fault", "ruling")),
            [flag_as_seen(viewpoint, flag) for flag in flags],
            [ratification_as_seen(viewpoint, ratification) for ratification in ratified],
            list(current_checks(analyser).filter(performed_at__range=(start, end)).values_list("pk", flat=True)),
            list(batches.values_list("pk", flat=True)),
        )

    @property
    def approved(self) -> bool:
        model = self.stay.analyser.model
        return bool(model and model.certificate_number)

    @property
    def suspended(self) -> bool:
        approval = last_approval(self.stay.analyser.model_id)
        return approval is not None and approval.campaign.state == Campaign.State.SUSPENDED

    @property
    def gas_deviations(self) -> list[str]:
        """Of the calibrations that scale its data."""
        flags = (flag for one in self.calibrations for flag in one.gas_flags)
        return list(dict.fromkeys(flag["text"] for flag in flags if flag["code"] != CORRECTED))

    @property
    def uncertainty(self) -> str:
        return presentation.figure(self.budget) if self.budget else ""

    @property
    def level(self) -> str:
        return presentation.limit_text(self.budget.main) if self.budget and self.budget.main else ""

    def records(self) -> list[Model]:
        rulings = [stretch.ruling for stretch in self.periods if stretch.ruling]
        own = (self.stay, self.stay.analyser, self.stay.analyser.model, self.budget)
        return [*filter(None, own), *self.calibrations, *rulings, *self.flags, *self.ratifications]

    def data(self) -> dict[str, Any]:
        analyser = self.stay.analyser
        return {
            **{"code": analyser.code, "serial_number": analyser.serial_number, "from": self.start, "to": self.end},
            "model": analyser.model and str(analyser.model),
            "type_approved": self.approved,
            "budget": self.budget and str(self.budget),
            "expanded_percent": self.budget.expanded_percent if self.budget and self.uncertainty else None,
            "meets": self.budget and self.budget.meets,
            "calibrations": [one.pk for one in self.calibrations],
            "checks": self.check_ids,
            "batches": self.batch_ids,
            "suspect_periods": [{"start": p.start, "end": p.end, "decision": p.decision} for p in self.periods],
        }
