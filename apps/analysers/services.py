from collections.abc import Collection, Iterable
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple
from uuid import uuid4

from django.db import connection, transaction
from django.db.models import Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers import changes, duplicates, effects, methods, places, range_questions
from apps.analysers.models import Analyser, AnalyserModel, Installation, Instrument, Outage
from apps.analysers.selectors import outages_of, with_relations
from apps.analysers.signals import analyser_changed, installations_changed, model_changed, neighbours_changed
from apps.core import audit, codes
from apps.core.prepared import fetch
from apps.core.times import EARLIEST, ask_if_long_ago, check_past, show_time
from apps.metrology import inputs
from apps.metrology.consequences.spans import Span
from apps.metrology.errors import InputError
from apps.metrology.numbers import plain
from apps.metrology.uncertainty.schema import CHARACTERISTICS
from apps.sites.models import Manifold, Site
from apps.sites.services import read_conditions

# The fields of a model that due dates or budgets rest on.
_MODEL_FIGURES = (
    *("id", "certificate_number", "certification_range", "characteristics", "tested_ranges"),
    *("consumables_months", "maintenance_months"),
)


def lock(analysers: QuerySet[Analyser]) -> list[Analyser]:
    """Serialises writes for these analysers."""
    return lock_by_id(list(analysers.order_by().values_list("pk", flat=True)))


def lock_by_id(ids: list[int]) -> list[Analyser]:
    # SQLite's one writer holds the whole database already. Locking in order of id avoids deadlock.
    if connection.features.has_select_for_update:
        list(Analyser.objects.filter(pk__in=ids).select_for_update(no_key=True).order_by("pk").values_list("pk"))
    methods.forget()  # an own method may have changed while this waited
    # The relations are read afterwards: a row that waited for its lock would be joined to stale ones.
    return fetch(lambda ids: with_relations().filter(pk__in=ids).order_by("pk"), ids)


def lock_one(analyser: Analyser | int) -> Analyser:
    return lock_by_id([analyser if isinstance(analyser, int) else analyser.pk])[0]


def lock_with_neighbours(ids: Collection[int], others: Collection[int] = ()) -> list[Analyser]:
    """Lock these analysers with all that have shared an instrument, a line or a manifold with them.

    It takes all the locks at once, since a later one would be out of order.
    """
    channels = Analyser.objects.filter(instrument__channels__in=ids).values_list("pk", flat=True)
    own = Installation.objects.filter(analyser__in=channels)
    shared = Q(point__in=own.values("point")) | Q(manifold__in=own.values("manifold"))
    near = Installation.objects.filter(shared).values_list("analyser", flat=True)
    held: set[int] = set()
    locked: list[Analyser] = []
    # A swap may have brought another while this waited.
    while not (wanted := {*ids, *others, *channels.all(), *near.all()}) <= held:
        held |= wanted
        locked = lock_by_id(list(held))
    return locked


def lock_channels(analyser: Analyser) -> list[Analyser]:
    return lock(Analyser.objects.filter(instrument=analyser.instrument_id))


def announce(actor: User | None, analysers: Iterable[Analyser], values_from: datetime | None = EARLIEST) -> None:
    """Draw the consequences of a change in the register, which may alter hourly values from `values_from` on."""
    analysers = list(analysers)
    changes.changed(actor, analysers)
    for analyser in analysers:
        analyser_changed.send(Analyser, analyser=analyser, actor=actor, values_from=values_from)


class Inputs(NamedTuple):
    """Return the register's part in an analyser's results, so that an edit can tell what to work out again."""

    of_values: object
    of_the_rest: object


def _inputs(analyser: Analyser) -> Inputs:
    method, model = analyser.method, analyser.model
    minutes = {kind: (spec.minutes, spec.conditioning_minutes) for kind, spec in method.checks.items()}
    scale = analyser.certification_range, method.unit, method.report_unit, method.to_mass, method.to_mole
    of_model = model and audit.snapshot(model, _MODEL_FIGURES)
    return Inputs(
        (scale, minutes, model.characteristics.get("repeatability_zero") if model else None),
        (method, analyser.range_in_use, of_model),
    )


def inputs_of(analysers: QuerySet[Analyser]) -> dict[int, Inputs]:
    return {analyser.pk: _inputs(analyser) for analyser in analysers.select_related("model")}


def announce_edit(actor: User | None, analysers: Iterable[Analyser], before: dict[int, Inputs]) -> None:
    """Announce as much as an edit has changed. A note or a name changes nothing."""
    for analyser in analysers:
        now, then = _inputs(analyser), before.get(analyser.pk)
        if now != then:
            announce(actor, [analyser], None if then and then.of_values == now.of_values else EARLIEST)


def follow_site(actor: User | None, site: Site, before: Site) -> None:
    """A new manifold serves the analysers that are there now, and another time zone shifts every day at the site."""
    analysers = lock(Analyser.objects.filter(pk__in=site.installations.values("analyser")))
    if site.has_manifold and not before.has_manifold:
        for installation in site.installations.filter(removed_at=None, manifold=None).select_related("analyser"):
            if manifold := places.manifold_for(installation.analyser, site):
                audit.change(actor, "installation.connected", installation, manifold=manifold)
    announce(actor, analysers, EARLIEST if site.time_zone != before.time_zone else None)


def characteristic_fields(standard: str) -> tuple[inputs.Field, ...]:
    """Each optional, so that a certificate can be typed in over several sittings."""

    def optional(field: inputs.Field) -> inputs.Field:
        nested = any(inner.type == "group" for inner in field.fields)
        return replace(field, required=False, fields=tuple(map(optional, field.fields)) if nested else field.fields)

    return tuple(map(optional, CHARACTERISTICS.get(standard, ())))


@transaction.atomic
def save_model(actor: User | None, model: AnalyserModel, reason: str = "") -> AnalyserModel:
    fields = characteristic_fields(model.method.code)
    model.characteristics = plain(inputs.read_part("characteristics", fields, model.characteristics))
    model.tested_ranges = read_conditions("tested_ranges", model.tested_ranges)
    twins = AnalyserModel.objects.filter(standard=model.standard, manufacturer=model.manufacturer, name=model.name)
    if twins.exclude(pk=model.pk).exists():
        raise InputError("name", _("This model is in the register already."))
    range_questions.ask_about_model(model)
    duplicates.ask_about_model(model)
    before = inputs_of(Analyser.objects.filter(model=model.pk or 0))
    audit.save(actor, model, reason)
    model_changed.send(AnalyserModel, model=model, actor=actor)
    announce_edit(actor, lock(model.analysers.all()), before)
    return model


@transaction.atomic
def save_analyser(
    actor: User | None, analyser: Analyser, site: Site | None = None, installed_at: datetime | None = None
) -> Analyser:
    """Add or edit an analyser. With a site, a new one is installed there too.

    A new one gets an instrument of its own, unless it names one that has never been installed.
    """
    method = analyser.method
    if analyser.model and analyser.model.standard != method.code:
        raise InputError("model", _("This model is for another method."))
    if analyser.without_filter and not method.filter_optional:
        raise InputError("without_filter", _("%s does not let an analyser go without its filter checks.") % method.name)
    if (site is None) != (installed_at is None):
        raise InputError("installed_at" if site else "site", _("Give both the site and the time, or neither."))
    before, now = {}, None
    if analyser.pk:
        channels = lock_channels(analyser)
        before = {channel.pk: _inputs(channel) for channel in channels}
        # Where it is may have changed since the caller read it.
        now = next(channel for channel in channels if channel.pk == analyser.pk)
        analyser.site, analyser.installation, analyser.out_of_service = (now.site, now.installation, now.out_of_service)
        analyser.details = now.details
        if "gas" in now.details and not analyser.range_max:
            raise InputError("range_max", _("A stack monitor needs its measuring range."))
    range_questions.ask_about_analyser(analyser, now)
    duplicates.ask_about_serial_number(analyser, now)
    codes.refuse_former(analyser)
    _save_instrument(actor, analyser)
    audit.save(actor, analyser)
    if site and installed_at:
        install(actor, analyser, site, installed_at)
    if before or not site:
        announce_edit(actor, lock_channels(analyser), before)
    return lock_one(analyser)


def _save_instrument(actor: User | None, analyser: Analyser) -> None:
    if analyser.instrument_id is None:
        if Instrument.objects.filter(code=analyser.code).exists():
            raise InputError("code", _("An instrument has this code already. Choose another."))
        instrument = Instrument(code=analyser.code)
        codes.refuse_former(instrument)
    else:
        instrument = Instrument.objects.get(pk=analyser.instrument_id)
        others = instrument.channels.exclude(pk=analyser.pk)
        if others.exclude(standard=analyser.standard).exists():
            raise InputError("standard", _("The channels of an instrument share one method."))
        if analyser.pk is None and any(other.installations.exists() or other.outages.exists() for other in others):
            raise InputError("instrument", _("Add an instrument's channels before it is first put to use."))
        for channel in others:
            channel.model, channel.serial_number = analyser.model, analyser.serial_number
            audit.save(actor, channel)
    instrument.model, instrument.serial_number = analyser.model, analyser.serial_number
    analyser.instrument = audit.save(actor, instrument)


def _channels(locked: Iterable[Analyser], analyser: Analyser) -> list[Analyser]:
    """Pick out the channels of an analyser's instrument, with that analyser first."""
    own = (channel for channel in locked if channel.instrument_id == analyser.instrument_id)
    return sorted(own, key=lambda channel: channel.pk != analyser.pk)


def follow_move(actor: User | None, moved: Collection[Analyser], locked: Collection[Analyser], since: datetime) -> None:
    """Put the records where they now belong. The neighbours' lines and manifolds may have gained or lost tests."""
    for analyser in moved:
        current = analyser.installations.filter(removed_at=None).first()
        Analyser.objects.filter(pk=analyser.pk).update(installation=current, site=current.site if current else None)
    everyone = lock_by_id([analyser.pk for analyser in locked])
    with changes.as_one_change(actor):
        for analyser in (analyser for analyser in everyone if analyser in moved):
            installations_changed.send(Analyser, analyser=analyser, actor=actor, since=since)
            # Readings from before its first installation go by that site's clock.
            has_earlier = analyser.installations.filter(installed_at__lt=since).exists()
            announce(actor, [analyser], since if has_earlier else EARLIEST)
        neighbours_changed.send(Analyser, analysers=everyone, actor=actor, since=since)
        changes.changed(actor, everyone)


@transaction.atomic
def install(
    actor: User | None,
    analyser: Analyser,
    site: Site,
    installed_at: datetime,
    replaces: Analyser | None = None,
    note: str = "",
    return_to_service: bool | None = None,
) -> Installation:
    """Install a spare, or move an analyser, with its whole instrument. The one it `replaces` leaves at that instant.

    An outage ends too unless `return_to_service` is False. If that is left open, the caller is warned.
    """
    check_past("installed_at", installed_at)
    ask_if_long_ago("installed_at", installed_at, site.zone)
    if actor:
        actor.require_site(site.pk)
    # It may take over the line of any that has been here, and shares the manifold with them.
    here = site.installations.values_list("analyser", flat=True)
    locked = lock_with_neighbours([analyser.pk, (replaces or analyser).pk], list(here))
    channels = _channels(locked, analyser)
    analyser, leaving = channels[0], _channels(locked, replaces) if replaces else []
    if analyser.site_id == site.pk:
        raise InputError("site", _("%s is installed there already.") % analyser.code)
    effects.require_own_time(actor, analyser, [Span(installed_at)], "installed_at")
    effects.ask_about_records([*channels, *leaving], [Span(installed_at)], "installed_at")
    if leaving:
        old = leaving[0]
        if old.installation is None or old.site_id != site.pk or old.standard != analyser.standard:
            raise InputError("replaces", _("Choose an analyser of the same method that is at this site now."))
        point, manifold = old.installation.point, old.installation.manifold
        _end(actor, leaving, installed_at, "installed_at", _("Replaced by %s.") % analyser.code)
    else:
        point = places.vacant_point(analyser, site, installed_at) or uuid4()
        manifold = places.manifold_for(analyser, site)
    if analyser.installation:
        _end(actor, channels, installed_at, "installed_at", _("Moved to %s.") % site.code)
    place = {"site": site, "point": point, "manifold": manifold, "installed_at": installed_at, "note": note}
    installations = [Installation(analyser=channel, **place) for channel in channels]
    for installation in installations:
        places.check_fits(installation)
        audit.save(actor, installation, note)
    outage = outages_of(analyser).filter(ended_at=None, started_at__lte=installed_at).first()
    with changes.as_one_change(actor):
        if outage and return_to_service is not False:
            _end_outage(actor, outage, installed_at, _("Installed at %s.") % site.code)
        follow_move(actor, [*channels, *leaving], locked, installed_at)
    effects.ask_about_arrival(channels, lock_channels(analyser), return_to_service)
    return installations[0]


def _end(actor: User | None, channels: Iterable[Analyser], at: datetime, field: str, reason: str) -> None:
    for channel in channels:
        installation = channel.installation
        if installation is None:
            raise InputError(field, _("%s is not installed anywhere.") % channel.code)
        if actor:
            actor.require_site(installation.site_id)
        if at <= installation.installed_at:
            names = {"code": channel, "at": show_time(installation.installed_at, channel.zone)}
            raise InputError(field, _("Must be after %(code)s was installed, %(at)s.") % names)
        audit.change(actor, "installation.ended", installation, reason, removed_at=at)


@transaction.atomic
def remove(actor: User | None, analyser: Analyser, removed_at: datetime, reason: str) -> None:
    check_past("removed_at", removed_at)
    ask_if_long_ago("removed_at", removed_at, analyser.zone)
    locked = lock_with_neighbours([analyser.pk])
    channels = _channels(locked, analyser)
    effects.require_own_time(actor, analyser, [Span(removed_at)], "removed_at")
    effects.ask_about_records(channels, [Span(removed_at)], "removed_at")
    _end(actor, channels, removed_at, "removed_at", reason)
    follow_move(actor, channels, locked, removed_at)


@transaction.atomic
def correct_installation(
    actor: User,
    installation: Installation,
    installed_at: datetime,
    removed_at: datetime | None,
    reason: str,
    own_inlet: bool | None = None,
) -> None:
    """Correct its times and, unless `own_inlet` is None, whether it bypasses the site's manifold."""
    here = installation.site.installations.values_list("analyser", flat=True)
    locked = lock_with_neighbours([installation.analyser_id], list(here))
    installation.refresh_from_db()
    check_past("installed_at", installed_at)
    if removed_at:
        check_past("removed_at", removed_at)
    channels, old = _channels(locked, installation.analyser), installation
    for name, instant in (("installed_at", installed_at), ("removed_at", removed_at)):
        if instant and instant != getattr(old, name):
            ask_if_long_ago(name, instant, old.site.zone)
    changed = effects.difference(old.span, Span.of(installed_at, removed_at))
    since = changed[0].start if changed else timezone.now()
    effects.require_own_time(actor, old.analyser, [old.span, *changed], "installed_at")
    effects.ask_about_records(channels, changed, "")
    for corrected in Installation.objects.filter(analyser__in=channels, point=old.point, installed_at=old.installed_at):
        corrected.installed_at, corrected.removed_at = installed_at, removed_at
        if own_inlet is not None:
            corrected.manifold = None if own_inlet else Manifold.objects.filter(site=old.site_id).first()
        places.check_fits(corrected)
        audit.save(actor, corrected, reason)
    follow_move(actor, channels, locked, since)
    installation.refresh_from_db()


@transaction.atomic
def set_out_of_service(actor: User | None, analyser: Analyser, at: datetime, reason: str) -> None:
    """Take an analyser's whole instrument out of service."""
    check_past("at", at)
    ask_if_long_ago("at", at, analyser.zone)
    channels = _channels(lock_channels(analyser), analyser)
    effects.require_own_time(actor, analyser, [Span(at)], "at")
    if channels[0].out_of_service or outages_of(analyser).filter(ended_at__gt=at).exists():
        raise InputError("at", _("It was already out of service at or after this time."))
    effects.ask_about_records(channels, [Span(at)], "at")
    audit.save(actor, Outage(analyser=channels[0], started_at=at, reason=reason), reason)
    follow_outages(actor, channels, at, reason)


@transaction.atomic
def set_in_service(actor: User | None, analyser: Analyser, at: datetime, reason: str) -> None:
    check_past("at", at)
    ask_if_long_ago("at", at, analyser.zone)
    channels = lock_channels(analyser)
    effects.require_own_time(actor, analyser, [Span(at)], "at")
    outage = outages_of(analyser).filter(ended_at=None, started_at__lte=at).first()
    if outage is None:
        raise InputError("at", _("It was not out of service at this time."))
    effects.ask_about_records(channels, [Span(at)], "at")
    _end_outage(actor, outage, at, reason)


def _end_outage(actor: User | None, outage: Outage, at: datetime, reason: str) -> None:
    event = audit.changed(actor, "outage.ended", outage, reason, {"ended_at": at})
    event.site_id = site.pk if (site := outage.site_at(at)) else None  # It may have begun at another.
    outage.save(update_fields=["ended_at"])
    audit.record_all([event])
    follow_outages(actor, lock_channels(outage.analyser), at, reason)


def follow_outages(actor: User | None, channels: list[Analyser], since: datetime | None, reason: str) -> None:
    """Bring an instrument's channels in line with its outages, whose times have changed from `since` on."""
    is_out = outages_of(channels[0]).filter(ended_at=None).exists()
    for channel in (channel for channel in channels if channel.out_of_service != is_out):
        action = "analyser.out_of_service" if is_out else "analyser.in_service"
        audit.change(actor, action, channel, reason, out_of_service=is_out)
    announce(actor, channels, since)
