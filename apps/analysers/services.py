from collections.abc import Collection, Iterable
from dataclasses import replace
from datetime import datetime
from typing import Any

from django.db import connection, transaction
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers import methods
from apps.analysers.models import Analyser, AnalyserModel, Installation, Outage
from apps.analysers.selectors import with_relations
from apps.analysers.signals import analyser_changed, installations_changed, model_changed
from apps.core import audit
from apps.core.prepared import fetch
from apps.core.times import check_past, show_time
from apps.metrology import inputs
from apps.metrology.errors import InputError
from apps.metrology.numbers import plain
from apps.metrology.uncertainty.schema import CHARACTERISTICS
from apps.sites.models import Site
from apps.sites.services import read_conditions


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
    """Also those that have shared a sampling point with `ids`: at once, since a later lock would be out of order."""
    points = Installation.objects.filter(analyser__in=ids).values("point")
    near = Installation.objects.filter(point__in=points).values_list("analyser", flat=True)
    held: set[int] = set()
    locked: list[Analyser] = []
    # A swap may have brought another while this waited.
    while not (wanted := {*ids, *others, *near.all()}) <= held:
        held |= wanted
        locked = lock_by_id(list(held))
    return locked


def _lock_to_move(analyser_id: int) -> Analyser:
    return next(one for one in lock_with_neighbours([analyser_id]) if one.pk == analyser_id)


def announce(actor: User | None, analysers: Iterable[Analyser]) -> None:
    for analyser in analysers:
        analyser_changed.send(Analyser, analyser=analyser, actor=actor)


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
    audit.save(actor, model, reason)
    model_changed.send(AnalyserModel, model=model, actor=actor)
    announce(actor, lock(model.analysers.all()))
    return model


@transaction.atomic
def save_analyser(
    actor: User | None, analyser: Analyser, site: Site | None = None, installed_at: datetime | None = None
) -> Analyser:
    """With a site, a new analyser is installed there too."""
    method = analyser.method
    if analyser.model and analyser.model.standard != method.code:
        raise InputError("model", _("This model is for another method."))
    if (site is None) != (installed_at is None):
        raise InputError("installed_at" if site else "site", _("Give both the site and the time, or neither."))
    if analyser.pk:
        # Where it is may have changed since the caller read it.
        now = lock_one(analyser)
        analyser.site, analyser.installation, analyser.out_of_service = (now.site, now.installation, now.out_of_service)
        analyser.details = now.details
        if "gas" in now.details and not analyser.range_max:
            raise InputError("range_max", _("A stack monitor needs its measuring range."))
    audit.save(actor, analyser)
    if site and installed_at:
        install(actor, analyser, site, installed_at)
    else:
        announce(actor, [lock_one(analyser)])
    return lock_one(analyser)


def _moved(actor: User | None, analyser: Analyser, since: datetime) -> None:
    current = analyser.installations.filter(removed_at=None).first()
    Analyser.objects.filter(pk=analyser.pk).update(installation=current, site=current.site if current else None)
    analyser = lock_one(analyser)
    installations_changed.send(Analyser, analyser=analyser, actor=actor, since=since)
    announce(actor, [analyser])


@transaction.atomic
def install(
    actor: User | None,
    analyser: Analyser,
    site: Site,
    installed_at: datetime,
    replaces: Analyser | None = None,
    note: str = "",
) -> Installation:
    """Installs a spare, or moves an analyser. The one that it `replaces` is removed at the same instant."""
    check_past("installed_at", installed_at)
    if actor:
        actor.require_site(site.pk)
    # It may take over the sampling point of any that has been here.
    here = site.installations.filter(analyser__standard=analyser.standard).values_list("analyser", flat=True)
    locked = {a.pk: a for a in lock_with_neighbours([analyser.pk, (replaces or analyser).pk], list(here))}
    analyser, extra = locked[analyser.pk], {}
    if analyser.site_id == site.pk:
        raise InputError("site", _("%s is installed there already.") % analyser.code)
    if replaces:
        old = locked[replaces.pk]
        if old.installation is None or old.site_id != site.pk or old.standard != analyser.standard:
            raise InputError("replaces", _("Choose an analyser of the same method that is at this site now."))
        extra["point"] = old.installation.point
        _end(actor, old, installed_at, "installed_at", _("Replaced by %s.") % analyser.code)
    elif vacant := _vacant_point(analyser, site, installed_at):
        extra["point"] = vacant
    if analyser.installation:
        _end(actor, analyser, installed_at, "installed_at", _("Moved to %s.") % site.code)
    installation = Installation(analyser=analyser, site=site, installed_at=installed_at, note=note, **extra)
    _check_fits(installation)
    audit.save(actor, installation, note)
    if analyser.out_of_service and not analyser.outages.filter(started_at__gt=installed_at).exists():
        set_in_service(actor, analyser, installed_at, _("Installed at %s.") % site.code)
    _moved(actor, analyser, installed_at)
    return installation


def _vacant_point(analyser: Analyser, site: Site, at: datetime) -> Any:
    """The sampling point that the last analyser of this method left, if none has taken it since."""
    here = site.installations.filter(analyser__standard=analyser.standard)
    taken = here.exclude(removed_at__lte=at).values("point")
    return here.exclude(point__in=taken).order_by("removed_at").values_list("point", flat=True).last()


def _check_fits(installation: Installation) -> None:
    if installation.removed_at and installation.removed_at <= installation.installed_at:
        raise InputError("removed_at", _("Must be after the installation."))
    others = installation.analyser.installations.all() | Installation.objects.filter(point=installation.point)
    others = others.exclude(pk=installation.pk).exclude(removed_at__lte=installation.installed_at)
    if installation.removed_at:
        others = others.filter(installed_at__lt=installation.removed_at)
    if clash := others.first():
        raise InputError("installed_at", _("This overlaps the stay of %s.") % clash)


def _end(actor: User | None, analyser: Analyser, at: datetime, field: str, reason: str) -> None:
    installation = analyser.installation
    if installation is None:
        raise InputError(field, _("%s is not installed anywhere.") % analyser.code)
    if actor:
        actor.require_site(installation.site_id)
    if at <= installation.installed_at:
        since = show_time(installation.installed_at, analyser.zone)
        raise InputError(field, _("Must be after %(code)s was installed, %(at)s.") % {"code": analyser, "at": since})
    audit.change(actor, "installation.ended", installation, reason, removed_at=at)
    _moved(actor, analyser, at)


@transaction.atomic
def remove(actor: User | None, analyser: Analyser, removed_at: datetime, reason: str) -> None:
    check_past("removed_at", removed_at)
    _end(actor, _lock_to_move(analyser.pk), removed_at, "removed_at", reason)


@transaction.atomic
def correct_installation(
    actor: User, installation: Installation, installed_at: datetime, removed_at: datetime | None, reason: str
) -> None:
    analyser = _lock_to_move(installation.analyser_id)
    installation.refresh_from_db()
    check_past("installed_at", installed_at)
    if removed_at:
        check_past("removed_at", removed_at)
    since = min(installed_at, installation.installed_at)
    installation.installed_at, installation.removed_at = installed_at, removed_at
    _check_fits(installation)
    audit.save(actor, installation, reason)
    _moved(actor, analyser, since)


@transaction.atomic
def set_out_of_service(actor: User | None, analyser: Analyser, at: datetime, reason: str) -> None:
    check_past("at", at)
    analyser = lock_one(analyser)
    if analyser.out_of_service or analyser.outages.filter(ended_at__gt=at).exists():
        raise InputError("at", _("It was already out of service at or after this time."))
    audit.save(actor, Outage(analyser=analyser, started_at=at, reason=reason), reason)
    audit.change(actor, "analyser.out_of_service", analyser, reason, out_of_service=True)
    announce(actor, [analyser])


@transaction.atomic
def set_in_service(actor: User | None, analyser: Analyser, at: datetime, reason: str) -> None:
    check_past("at", at)
    analyser = lock_one(analyser)
    outage = analyser.outages.filter(ended_at=None, started_at__lte=at).first()
    if outage is None:
        raise InputError("at", _("It was not out of service at this time."))
    audit.change(actor, "outage.ended", outage, reason, ended_at=at)
    audit.change(actor, "analyser.in_service", analyser, reason, out_of_service=False)
    announce(actor, [analyser])
