"""Reasons that only the audit trail holds, for the pages of what they explain."""

from typing import Any

from django.db import models
from django.db.models import OuterRef, Q, QuerySet, Subquery, Value
from django.db.models.functions import Cast, Coalesce

from apps.core import audit
from apps.core.models import AuditEvent

LISTED = 10
# A record, some records, or the label of a model for all of its records, even the removed ones.
Subject = models.Model | QuerySet[Any] | str


def reason_for(model: type[models.Model], action: str) -> Coalesce:
    """Return an annotation with the reason of each row's last such event, or "". The model has whole-number keys."""
    events = AuditEvent.objects.filter(
        object_type=model._meta.label_lower, object_id=Cast(OuterRef("pk"), models.CharField()), action=action
    )
    return Coalesce(Subquery(events.order_by("-pk").values("reason")[:1]), Value(""), output_field=models.TextField())


def _about(subject: Subject) -> Q:
    if isinstance(subject, str):
        return Q(object_type=subject)
    if isinstance(subject, models.Model):
        return Q(object_type=subject._meta.label_lower, object_id=str(subject.pk))
    keys = subject.order_by().values_list(Cast("pk", models.CharField()))
    return Q(object_type=subject.model._meta.label_lower, object_id__in=keys)


def latest(user: Any, *subjects: Subject) -> list[AuditEvent]:
    """Return the last changes for which a person gave a reason, without those at sites beyond the user's limit."""
    events = AuditEvent.objects.filter(Q(*map(_about, subjects), _connector=Q.OR))
    if user.site_limited:
        events = events.filter(Q(site_id=None) | Q(site_id__in=user.sites.values("pk")))
    return list(events.exclude(reason="").exclude(actor=audit.SYSTEM).defer("before", "after").order_by("-pk")[:LISTED])
