"""Putting right an outage, a move, a swap or a removal. Each stays on file, and the trail says what changed and why."""

from collections.abc import Collection, Iterable, Sequence
from datetime import datetime

from django.db import transaction
from django.db.models import Q
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers import changes, effects, places, services
from apps.analysers.models import Analyser, Installation, Outage, Withdrawable
from apps.analysers.selectors import outages_of
from apps.core import audit
from apps.core.errors import Conflict
from apps.core.times import ask_if_long_ago, check_past, show_time
from apps.metrology.consequences.spans import Span, merged, without
from apps.metrology.errors import InputError


def _require_standing(record: Withdrawable, reason: str) -> None:
    """Read the record again, under the lock that the caller holds."""
    if not reason.strip():
        raise InputError("reason", _("Say why."))
    record.refresh_from_db()
    if record.withdrawn_at:
        raise Conflict("", _("This has been withdrawn already."))


def _withdraw(actor: User | None, record: Withdrawable, reason: str) -> None:
    action = f"{record._meta.model_name}.withdrawn"
    audit.change(actor, action, record, reason, withdrawn_at=timezone.now(), withdrawal_reason=reason)


@transaction.atomic
def correct_outage(
    actor: User | None, outage: Outage, started_at: datetime, ended_at: datetime | None, reason: str, cause: str = ""
) -> Outage:
    """Correct its times and, if a `cause` is given, the reason for which the instrument was out of service."""
    channels = services.lock_channels(outage.analyser)
    _require_standing(outage, reason)
    old, new, cause = outage.span, Span.of(started_at, ended_at), cause.strip() or outage.reason
    if (new, cause) == (old, outage.reason):
        raise InputError("", _("Nothing differs from what is stored. Change a time or the cause."))
    for name, instant in (("started_at", started_at), ("ended_at", ended_at)):
        if instant and instant != getattr(outage, name):
            check_past(name, instant)
            ask_if_long_ago(name, instant, outage.zone_at(instant))
    if new.is_empty and new != old:
        raise InputError("ended_at", _("Must be after the start. If it was never out of service, withdraw the outage."))
    field = "started_at" if new.start != old.start else "ended_at"
    changed = effects.difference(old, new)
    effects.require_own_time(actor, outage.analyser, changed, field)
    if cause != outage.reason:
        effects.require_own_time(actor, outage.analyser, [Span(old.start, old.start + datetime.resolution)], "cause")
    if any(other.span.overlaps(new) for other in outages_of(outage.analyser).exclude(pk=outage.pk)):
        raise InputError(field, _("This overlaps another outage. Correct or withdraw that one first."))
    effects.ask_about_records(channels, changed, field)
    audit.change(actor, "outage.corrected", outage, reason, started_at=started_at, ended_at=ended_at, reason=cause)
    services.follow_outages(actor, channels, changed[0].start if changed else None, reason)
    return outage


@transaction.atomic
def withdraw_outage(actor: User | None, outage: Outage, reason: str) -> Outage:
    """Set aside an outage that never was."""
    channels = services.lock_channels(outage.analyser)
    _require_standing(outage, reason)
    effects.require_own_time(actor, outage.analyser, [outage.span], "")
    effects.ask_about_records(channels, [outage.span], "")
    _withdraw(actor, outage, reason)
    services.follow_outages(actor, channels, outage.started_at, reason)
    return outage


def _with_channels(stay: Installation) -> list[Installation]:
    """Return the same stay for each channel of the instrument."""
    same = Q(analyser__instrument=stay.analyser.instrument_id, point=stay.point, installed_at=stay.installed_at)
    return list(Installation.objects.filter(same).select_related("analyser", "site").order_by("pk"))


def _takes_over(later: Installation, earlier: Installation) -> bool:
    """Tell whether `later` ended `earlier`: as a move of its instrument, or as a swap on its line."""
    is_related = later.analyser.instrument_id == earlier.analyser.instrument_id or later.point == earlier.point
    return is_related and later.installed_at == earlier.removed_at


def stays_ended_by(stays: Collection[Installation]) -> list[Installation]:
    """Return the other stays that these have ended, and that go on if these are withdrawn."""
    ending = Installation.objects.filter(removed_at__in={stay.installed_at for stay in stays})
    others = ending.exclude(pk__in=[stay.pk for stay in stays]).select_related("analyser", "site")
    return [earlier for earlier in others if any(_takes_over(stay, earlier) for stay in stays)]


def outage_ended_by(stay: Installation) -> Outage | None:
    """Return the outage from which the installation returned its instrument to service."""
    return outages_of(stay.analyser).filter(ended_at=stay.installed_at).first()


def is_removal(stay: Installation) -> bool:
    """Tell whether the stay ended with a removal, and not with a move or a swap."""
    if stay.removed_at is None:
        return False
    beginning = Installation.objects.filter(installed_at=stay.removed_at).select_related("analyser")
    return not any(_takes_over(later, stay) for later in beginning)


def _lock(stays: Sequence[Installation]) -> list[Analyser]:
    return services.lock_with_neighbours({stay.analyser_id for stay in (*stays, *stays_ended_by(stays))})


def _prolong(actor: User | None, stay: Installation, until: datetime | None, reason: str) -> None:
    """Let a stay go on after the end that was entered by mistake."""
    gained = Span.of(stay.span.end, until)
    stay.removed_at = until
    clash = places.overlapping(stay).first()
    stay.removed_at = gained.start
    if clash:
        effects.require_own_time(actor, clash.analyser, [clash.span.within(gained)], "")
        names = {"code": stay.analyser, "site": stay.site.code, "other": clash.analyser, "there": clash.site.code}
        text = _(
            "%(code)s cannot go back to its place at %(site)s, because %(other)s was installed at %(there)s on "
            "%(time)s. Withdraw that installation first."
        )
        raise Conflict("", text % (names | {"time": show_time(clash.installed_at, clash.site.zone)}))
    audit.change(actor, "installation.resumed", stay, reason, removed_at=until)


def _require_and_ask(actor: User | None, changed: Iterable[tuple[Installation, Span]]) -> None:
    spans: dict[Analyser, list[Span]] = {}
    for stay, span in changed:
        if actor:
            actor.require_site(stay.site_id)
        spans.setdefault(stay.analyser, []).append(span)
    for analyser, own in spans.items():
        effects.ask_about_records([analyser], merged(own), "")


def _end_without(withdrawn: Sequence[Installation], stay: Installation) -> datetime | None:
    """Return the end that a stay gets when it takes over the time of the withdrawn ones that followed it."""
    last = stay
    while following := next((later for later in withdrawn if _takes_over(later, last)), None):
        last = following
    return last.removed_at


def _resume_outage(actor: User | None, stay: Installation, reason: str) -> None:
    if outage := outage_ended_by(stay):
        later = outages_of(stay.analyser).filter(started_at__gte=stay.installed_at).exclude(pk=outage.pk).first()
        gained = Span.of(stay.installed_at, later.started_at if later else None)
        effects.require_own_time(actor, stay.analyser, [gained], "")
        channels = services.lock_channels(stay.analyser)
        effects.ask_about_records(channels, without([gained], [stay.span]), "")
        audit.change(actor, "outage.resumed", outage, reason, ended_at=gained.ended_at)
        services.follow_outages(actor, channels, gained.start, reason)


@transaction.atomic
def withdraw_installations(actor: User | None, installations: Sequence[Installation], reason: str) -> None:
    """Set aside installations, moves or swaps that never were, each for its whole instrument, as one change.

    A stay that one of them ended takes over its time, so every analyser is back where it was. So does an outage.
    """
    locked = _lock(installations)
    for installation in installations:
        _require_standing(installation, reason)
    withdrawn = list({stay.pk: stay for given in installations for stay in _with_channels(given)}.values())
    resumed = [(stay, Span.of(stay.span.end, _end_without(withdrawn, stay))) for stay in stays_ended_by(withdrawn)]
    changed = [*((stay, stay.span) for stay in withdrawn), *resumed]
    _require_and_ask(actor, changed)
    with changes.as_one_change(actor):
        for stay in withdrawn:
            _withdraw(actor, stay, reason)
        for stay, gained in resumed:
            _prolong(actor, stay, gained.ended_at, reason)
        for stay in withdrawn:
            _resume_outage(actor, stay, reason)
        if changed:
            since = min(span.start for _stay, span in changed)
            services.follow_move(actor, {stay.analyser for stay, _span in changed}, locked, since)
    for installation in installations:
        installation.refresh_from_db()


def withdraw_installation(actor: User | None, installation: Installation, reason: str) -> Installation:
    """Set aside one installation, move or swap, as `withdraw_installations` does."""
    withdraw_installations(actor, [installation], reason)
    return installation


@transaction.atomic
def withdraw_removal(actor: User | None, installation: Installation, reason: str) -> Installation:
    """Put a removed instrument back. Its stay goes on until its next installation, if it has had one since."""
    locked = _lock([installation])
    _require_standing(installation, reason)
    if installation.removed_at is None:
        raise Conflict("", _("It has not been removed from there."))
    if not is_removal(installation):
        raise Conflict("", _("A move or a swap ended this stay. Withdraw the installation that followed it."))
    following = installation.analyser.installations.filter(installed_at__gt=installation.installed_at).first()
    gained, stays = Span.of(installation.removed_at, following and following.installed_at), _with_channels(installation)
    _require_and_ask(actor, [(stay, gained) for stay in stays])
    for stay in stays:
        _prolong(actor, stay, gained.ended_at, reason)
    services.follow_move(actor, [stay.analyser for stay in stays], locked, gained.start)
    installation.refresh_from_db()
    return installation
