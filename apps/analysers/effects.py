"""What a change to an instrument's installations or outages reaches: whose time it is, and which records."""

from collections.abc import Iterable, Sequence
from datetime import timedelta
from typing import Any

from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.analysers.selectors import outages_of, time_elsewhere
from apps.analysers.signals import records_in_time_asked
from apps.core.errors import BeyondSiteLimit
from apps.core.questions import ask
from apps.metrology.consequences.spans import Span, merged, without
from apps.metrology.consequences.status import FAILED

# A station goes on sending while someone fills in a form. That alone does not make an entry back-dated.
TIME_TO_FILL_IN = timedelta(minutes=15)


def back_dated(spans: Iterable[Span]) -> list[Span]:
    return [span for span in spans if span.start < timezone.now() - TIME_TO_FILL_IN]


def difference(old: Span, new: Span) -> list[Span]:
    """Return the time that only one of the two covers, which is all that a correction changes."""
    return merged([*without([old], [new]), *without([new], [old])])


def during(spans: Iterable[Span], field: str = "performed_at") -> Q:
    """Select the rows whose `field` lies in any of the spans."""
    wanted = Q(pk__in=[])
    for span in spans:
        wanted |= Q(**{f"{field}__gte": span.start}, **({f"{field}__lt": span.end} if span.ended_at else {}))
    return wanted


def require_own_time(actor: User | None, analyser: Analyser, spans: Sequence[Span], field: str) -> None:
    """Refuse a change to any time that the analyser spent at a site beyond the actor's limit."""
    if any(span.overlaps(elsewhere) for elsewhere in time_elsewhere(actor, analyser) for span in spans):
        text = _(
            "This would change a time in which %s was at another site, and this account is limited to its own. "
            "Keep to its time at your sites, or ask a manager."
        )
        raise BeyondSiteLimit(field, text % analyser.code)


def ask_about_records(channels: Iterable[Analyser], spans: Sequence[Span], field: str) -> None:
    """Have the user confirm the checks, data and decisions that lie in the changed time. Call it before the change."""
    for channel in channels if spans else ():
        answers: list[Any] = records_in_time_asked.send(Analyser, analyser=channel, spans=spans)
        if found := sorted(item for _receiver, items in answers for item in items):
            names = {"code": channel.code, "records": "; ".join(text for _order, text in found)}
            ask(field, _("This reaches back over records of %(code)s: %(records)s.") % names)


def own_open_faults(analyser: Analyser) -> list[str]:
    """Describe the faults that are open on the analyser, one sentence or two for each."""
    return [reason.text for reason in analyser.status_reasons if reason.status == FAILED]


def ask_about_arrival(before: Sequence[Analyser], after: Sequence[Analyser], return_to_service: bool | None) -> None:
    """Tell of an outage or an open fault that an instrument brings to a site. Its channels are given twice."""
    analyser = before[0]
    if analyser.out_of_service and (outage := outages_of(analyser).last()):
        arrived = next(channel for channel in after if channel.pk == analyser.pk)
        names = {"code": analyser.code, "why": outage.reason}
        if arrived.out_of_service:
            text = _(
                "%(code)s is out of service (“%(why)s”), and stays so. "
                "Until you return it to service, it owes no checks and its readings do not count."
            )
            ask("return_to_service", text % names)
        elif return_to_service is None:
            text = _("%(code)s was out of service (“%(why)s”). Installing it returns it to service.")
            ask("return_to_service", text % names)
    # A fault of the line that it leaves stays behind, and one of the line that it joins is not its own.
    brought = {(channel.pk, reason.path) for channel in before for reason in channel.status_reasons}
    for channel in after:
        for reason in channel.status_reasons:
            if reason.status == FAILED and (channel.pk, reason.path) in brought:
                names = {"code": channel.code, "fault": reason.text}
                ask("", _("%(code)s brings a fault with it, which puts its data there in doubt. %(fault)s") % names)
