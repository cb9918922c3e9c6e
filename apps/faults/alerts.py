"""A fault's one alert. It stays open while the fault is, and after that while its data wait for a ruling."""

from collections.abc import Iterator
from datetime import timedelta

from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.calibrations.models import LogEntry, NonConformity
from apps.calibrations.presentation import finding_line
from apps.core.times import show_time
from apps.faults import selectors
from apps.faults.models import Fault, Stretch
from apps.faults.storing import Difference
from apps.metrology.methods.spec import CHANNEL, INSTRUMENT, MANIFOLD, SITE
from apps.schedule.models import Alert, AlertKind
from apps.schedule.services import alerts

# A tablet sends a failure together with its remedy, which is still news. An old history's failures are not.
NEWS_FOR = timedelta(days=30)


def key_of(fault: Fault) -> str:
    return f"fault:{fault.pk}"


def _alerts_of(fault: Fault) -> QuerySet[Alert]:
    return Alert.objects.filter(kind=AlertKind.ACTION, key=key_of(fault))


def _what_failed(fault: Fault, site_id: int | None) -> Iterator[str]:
    """Yield the newest figures, unless they are of another site than the one whose people get the alert."""
    standing = fault.failures.exclude(state=NonConformity.State.VOID).select_related("record__evaluation")
    # By number, which the index gives at once however many there are.
    if failure := standing.order_by("pk").last():
        evaluation = failure.record.evaluation
        if failure.site_id in (None, site_id):
            lines = (finding_line(finding) for finding in evaluation.findings if finding["tripped"])
            yield from (_("%(label)s is %(value)s; action when %(limit)s.") % vars(line) for line in lines)
        if fault.is_open:
            yield _(evaluation.action)
    elif fault.malfunctions.filter(state=LogEntry.State.CURRENT).exists() and fault.is_open:
        yield _("A malfunction is in the log book. Put it right, then make a zero and span check.")


def _alert(fault: Fault, waiting: Stretch | None) -> Alert:
    analyser = fault.analyser or fault.analysers.order_by("pk").first()
    site_id = fault.site_id
    if waiting and not fault.is_open:
        site_id = waiting.site_id
    elif analyser and fault.bears_on in (CHANNEL, INSTRUMENT):  # The fault goes with it to its next site.
        site_id = analyser.site_id or site_id
    subject = fault.site.code if fault.site and fault.bears_on in (MANIFOLD, SITE) else fault.analyser
    names = {"what": fault.label, "subject": subject, "day": fault.opened_at.astimezone(fault.zone).date()}
    sentences = list(_what_failed(fault, site_id))
    if waiting:
        since = show_time(waiting.start, waiting.zone)
        sentences.append(_("Data are in doubt from %s. A manager keeps, corrects or rejects them.") % since)
    title = _("%(subject)s: %(what)s, %(day)s")
    if waiting and not fault.is_open:
        title = _("%(subject)s: %(what)s, %(day)s. The fault is over, and its data wait for a ruling")
    return Alert(
        kind=AlertKind.ACTION,
        key=key_of(fault),
        analyser=analyser,
        site_id=site_id,
        title=(title % names)[:300],
        detail=" ".join(sentences),
        path=fault.get_absolute_url(),
    )


def _is_news(fault: Fault) -> bool:
    return fault.state == Fault.State.REMEDIED and fault.opened_at > timezone.now() - NEWS_FOR


def reconcile(difference: Difference, waiting_changed: set[int], tell_of_remedied: bool) -> None:
    """Raise, reword or clear the alerts of the faults that a refresh has touched."""
    faults = {fault.pk: fault for fault in (*difference.faults.values(), *difference.gone)}
    if others := waiting_changed - faults.keys():
        faults |= Fault.objects.select_for_update(no_key=True).order_by("pk").in_bulk(others)
    if not faults:
        return
    stretches = selectors.waiting(Stretch.objects.filter(fault__in=faults)).select_related("site").reverse()
    waiting = {stretch.fault_id: stretch for stretch in stretches}
    scope = Alert.objects.filter(kind=AlertKind.ACTION, key__in=[key_of(fault) for fault in faults.values()])
    for pk in difference.reopened:  # Someone may have acknowledged it when all that was left was a ruling.
        alerts.reconcile(_alerts_of(faults[pk]), [])
    wanted = [_alert(fault, waiting.get(pk)) for pk, fault in faults.items() if fault.is_open or pk in waiting]
    over = (faults[pk] for pk in difference.new if tell_of_remedied and pk not in waiting)
    if news := [_alert(fault, None) for fault in over if _is_news(fault)]:
        alerts.reconcile(scope, [*wanted, *news])
    alerts.reconcile(scope, wanted)
    _take_in_chart_signals([fault for fault in difference.faults.values() if fault.is_open])


def _take_in_chart_signals(open_faults: list[Fault]) -> None:
    """A chart that went out of control before the check failed has shown the same drift."""
    for analyser in {fault.analyser for fault in open_faults if fault.analyser and fault.bears_on == CHANNEL}:
        signals = list(analyser.alerts.filter(kind=AlertKind.OUT_OF_CONTROL, cleared_at=None))
        if signals and selectors.drift_faults(analyser, timezone.now()).exists():
            alerts.clear(signals)
