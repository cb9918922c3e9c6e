"""What checks and log entries have in common: they are evidence, and are reviewed."""

import uuid
from datetime import tzinfo
from typing import Any

from django.db import models
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.core.display import GOOD, PLAIN, WARN, Badge
from apps.sites.models import Site


class Review(models.TextChoices):
    UNREVIEWED = "unreviewed", _("Unreviewed")
    APPROVED = "approved", _("Approved")
    RETURNED = "returned", _("Returned")


BY_RULE = "(rule)"  # in place of a reviewer; no user name has brackets
REVIEW_BADGES = {
    Review.UNREVIEWED.value: Badge(PLAIN, Review.UNREVIEWED.label),
    Review.APPROVED.value: Badge(GOOD, Review.APPROVED.label),
    Review.RETURNED.value: Badge(WARN, Review.RETURNED.label),
}


class Record(models.Model):
    """Evidence. Its content is never edited or deleted: a correction supersedes it, and both stay."""

    class State(models.TextChoices):
        CURRENT = "current", _("Current")
        SUPERSEDED = "superseded", _("Superseded")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    # Where the analyser was at the time. It follows a correction of the installation history.
    site = models.ForeignKey(Site, models.PROTECT, null=True, related_name="%(class)s_records", db_index=False)
    performed_at = models.DateTimeField()
    received_at = models.DateTimeField(default=timezone.now)
    recorded_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+", db_index=False)
    reason = models.TextField(blank=True)  # for the correction
    state = models.CharField(max_length=10, choices=State, default=State.CURRENT)
    withdrawal_reason = models.TextField(blank=True)
    review = models.CharField(max_length=10, choices=Review, default=Review.UNREVIEWED)
    reviewed_by = models.CharField(max_length=150, blank=True)  # the user name, which never changes, or BY_RULE
    reviewed_at = models.DateTimeField(null=True)
    review_note = models.TextField(blank=True)  # why it was returned, or why its approval lapsed

    class Meta:
        abstract = True

    @property
    def is_current(self) -> bool:
        return self.state == self.State.CURRENT

    @property
    def approved_by_rule(self) -> bool:
        return self.reviewed_by == BY_RULE

    @property
    def review_badge(self) -> Badge:
        return Badge(GOOD, _("Approved by rule")) if self.approved_by_rule else REVIEW_BADGES[self.review]

    def lapsing(self, why: str) -> dict[str, Any]:
        """The values that send it back to the queue, if it is approved."""
        if self.review != Review.APPROVED:
            return {}
        note = gettext("Its approval lapsed: %s") % why
        return {"review": Review.UNREVIEWED, "reviewed_by": "", "reviewed_at": None, "review_note": note}

    @property
    def zone(self) -> tzinfo:
        return self.site.zone if self.site else timezone.get_default_timezone()
