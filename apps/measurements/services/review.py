"""A manager's work on data: flagging spans, ratifying periods, and the feed's settings."""

from datetime import date, datetime, timedelta

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.analysers.services import lock_one
from apps.calibrations.services.records import stay_at
from apps.core import audit
from apps.core.errors import Conflict
from apps.core.times import check_past
from apps.measurements.models import Feed, FlaggedSpan, Ratification
from apps.measurements.ratifications import services as ratifications
from apps.measurements.services.freshness import mark_stale
from apps.metrology.errors import InputError
from apps.sites.models import Site


def _site_at(analyser: Analyser, instant: datetime) -> Site | None:
    stay = stay_at(list(analyser.installations.all()), instant)
    return stay.site if stay else analyser.site


@transaction.atomic
def flag_span(
    actor: User | None, analyser: Analyser, kind: str, start: datetime, end: datetime, reason: str
) -> FlaggedSpan:
    """It takes in every reading that overlaps the span."""
    check_past("start", start)
    if not start < end < timezone.now() + timedelta(days=366):
        raise InputError("end", _("Must be after the start, and at most a year from now."))
    if not reason.strip():
        raise InputError("reason", _("Say why."))
    analyser = lock_one(analyser)
    span = FlaggedSpan(analyser=analyser, kind=kind, start=start, end=end, reason=reason, set_by=actor)
    span.site = _site_at(analyser, start)
    mark_stale(analyser, [(start, end)])
    return audit.save(actor, span, reason)


@transaction.atomic
def lift_flag(actor: User | None, span: FlaggedSpan, reason: str) -> FlaggedSpan:
    if not reason.strip():
        raise InputError("reason", _("Say why."))
    analyser = lock_one(span.analyser_id)
    span.refresh_from_db()
    if span.lifted_at:
        raise Conflict("", _("This flag has been lifted already."))
    mark_stale(analyser, [(span.start, span.end)])
    return audit.change(actor, "flaggedspan.lifted", span, reason, lifted_at=timezone.now())


def ratify(actor: User | None, analyser: Analyser, first_day: date, last_day: date, note: str = "") -> Ratification:
    """Programs that were written against release 0.1 call this here."""
    return ratifications.ratify(actor, analyser, first_day, last_day, note)


@transaction.atomic
def configure(
    actor: User | None,
    analyser: Analyser,
    drift_correction: bool,
    silent_after_minutes: int | None,
    follow_checks: bool | None = None,
) -> Feed:
    """Change how its readings are handled. With `follow_checks` None, that setting stays."""
    analyser = lock_one(analyser)
    feed = analyser.feed if hasattr(analyser, "feed") else audit.save(actor, Feed(analyser=analyser))
    corrections = {
        "drift_correction": drift_correction,
        "follow_checks": feed.follow_checks if follow_checks is None else follow_checks,
    }
    if any(getattr(feed, name) != value for name, value in corrections.items()):
        mark_stale(analyser, [(None, None)])
    return audit.change(actor, "feed.changed", feed, **corrections, silent_after_minutes=silent_after_minutes)
