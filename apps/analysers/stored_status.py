"""Why an analyser has its status, stored so that any page can show it without working it out."""

from datetime import datetime
from functools import cached_property
from typing import Any, NamedTuple

from django.db import models
from django.utils.translation import gettext_lazy as _

from apps.core.display import BAD, GOOD, PLAIN, WARN, Badge
from apps.core.models import ALL
from apps.metrology.consequences import status

STATUS_BADGES = {
    status.OK: Badge(GOOD, _("OK")),
    status.ATTENTION: Badge(WARN, _("Needs attention")),
    status.FAILED: Badge(BAD, _("Failed")),
    status.OUT_OF_SERVICE: Badge(BAD, _("Out of service")),
    status.SPARE: Badge(PLAIN, _("Spare")),
}


class StatusReason(NamedTuple):
    status: str  # what it makes the analyser's status
    text: str
    path: str = ""  # the page that deals with it
    since: datetime | None = None  # when it begins to count, such as when a check becomes overdue

    def as_json(self) -> list[Any]:
        return [self.status, self.text, self.path, self.since and self.since.isoformat()]

    @classmethod
    def from_json(cls, stored: list[Any]) -> "StatusReason":
        level, text, path, since = stored
        return cls(level, text, path, since and datetime.fromisoformat(since))


class StoredStatus(models.Model):
    analyser = models.OneToOneField("Analyser", models.CASCADE, primary_key=True, related_name="stored_status")
    # Its faults, due checks and data in doubt, which `apps.faults.refresh` writes.
    reasons = models.JSONField(default=list)
    # What else it has an alert or a deadline for, which `apps.schedule.services.concerns` writes.
    concerns = models.JSONField(default=list)
    # The faults whose data wait for a ruling, so that the next refresh can tell which alerts that changes.
    waiting_faults = models.JSONField(default=list)

    outside_trail = ALL

    def __str__(self) -> str:
        return f"Status of analyser {self.pk}"

    @cached_property
    def all_reasons(self) -> list[StatusReason]:
        return [StatusReason.from_json(stored) for stored in (*self.reasons, *self.concerns)]
