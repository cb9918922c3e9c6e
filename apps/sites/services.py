from dataclasses import replace
from datetime import date

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.core import audit, codes
from apps.core.errors import Conflict
from apps.core.questions import ask
from apps.core.times import EARLIEST
from apps.metrology import inputs
from apps.metrology.errors import InputError
from apps.metrology.numbers import plain
from apps.metrology.uncertainty import schema
from apps.metrology.uncertainty.conditions import doubts
from apps.sites.models import Manifold, Site, SiteConditions
from apps.sites.signals import conditions_changed, site_changed

# A site may leave any range open; a budget then takes the type test's.
CONDITION_FIELDS = tuple(replace(field, required=False) for field in schema.RANGES.values())
# Its name, its address and the like only describe it.
_BEARS_ON_RESULTS = ("time_zone", "type", "area", "measurement", "sampling")


def read_conditions(name: str, raw: object) -> inputs.Values:
    conditions = inputs.read_part(name, CONDITION_FIELDS, raw)
    schema.check_ranges(conditions, name)
    return plain(conditions)


def ask_about(conditions: inputs.Values, site: Site | None) -> None:
    """Have the user confirm ranges that do not fit each other, the site or outdoor air."""
    for path, text in doubts(conditions, site.altitude_m if site else None, _).items():
        ask(f"conditions.{path}", text)


@transaction.atomic
def save_site(actor: User | None, site: Site) -> Site:
    """Store a site. A new site's conditions hold from the start, and changed ones from today."""
    site.conditions = read_conditions("conditions", site.conditions)
    before = Site.objects.select_for_update(no_key=True).filter(pk=site.pk).first()
    audit.save(actor, site)
    codes.refuse_former(site)
    if before is None:
        _store(actor, SiteConditions(site=site, conditions=site.conditions))
    elif before.conditions != site.conditions:
        _change_from_today(actor, site)
    # It stays when the site changes to separate lines, since its tests stay on record.
    if site.has_manifold and not Manifold.objects.filter(site=site).exists():
        audit.save(actor, Manifold(site=site))
    if before and audit.snapshot(before, _BEARS_ON_RESULTS) != audit.snapshot(site, _BEARS_ON_RESULTS):
        site_changed.send(Site, site=site, actor=actor, before=before)
    return site


@transaction.atomic
def record_conditions(
    actor: User | None,
    site: Site,
    conditions: object,
    valid_from: date | None = None,
    reason: str = "",
    supersedes: SiteConditions | None = None,
) -> SiteConditions:
    """Store the ranges that hold from a day on, or correct the entry `supersedes`."""
    site, ranges = _locked(actor, site), read_conditions("conditions", conditions)
    if supersedes:
        supersedes = _still_current(site, supersedes, "supersedes")
        if not reason.strip():
            raise InputError("reason", _("Say why the entry is corrected."))
        if supersedes.valid_from is None and valid_from:
            raise InputError("valid_from", _("A site's first entry holds from the start. Record a change instead."))
        valid_from = valid_from or supersedes.valid_from
    elif valid_from is None:
        raise InputError("valid_from", _("Give the first day on which these ranges held."))
    if valid_from and not EARLIEST.date() <= valid_from <= site.today:
        raise InputError("valid_from", _("Give a day from %s up to today.") % EARLIEST.date())
    if any(entry.valid_from == valid_from and entry != supersedes for entry in _history(site)):
        raise Conflict("valid_from", _("The site has an entry from this day already. Correct that one."))
    entry = SiteConditions(site=site, valid_from=valid_from, conditions=ranges, reason=reason, supersedes=supersedes)
    _store(actor, entry)
    _follow_history(actor, site, reason)
    return entry


@transaction.atomic
def withdraw_conditions(actor: User | None, entry: SiteConditions, reason: str) -> SiteConditions:
    """Set an entry aside, so that the one before it holds on."""
    site = _locked(actor, entry.site)
    entry = _still_current(site, entry, "")
    if entry.valid_from is None:
        raise InputError("", _("A site's first entry cannot be withdrawn. Correct it instead."))
    if not reason.strip():
        raise InputError("reason", _("Say why the entry is withdrawn."))
    ending = {"state": SiteConditions.State.WITHDRAWN, "ended_at": timezone.now(), "withdrawal_reason": reason}
    audit.change(actor, "siteconditions.withdrawn", entry, reason, **ending)
    _follow_history(actor, site, reason)
    return entry


def _locked(actor: User | None, site: Site) -> Site:
    if actor:
        actor.require_site(site.pk)
    return Site.objects.select_for_update(no_key=True).get(pk=site.pk)


def _history(site: Site) -> list[SiteConditions]:
    entries = site.conditions_history.filter(state=SiteConditions.State.CURRENT)
    return sorted(entries, key=lambda entry: entry.first_day)


def _still_current(site: Site, entry: SiteConditions, field: str) -> SiteConditions:
    if (stored := site.conditions_history.filter(pk=entry.pk).first()) is None:
        raise InputError(field, _("This site has no such entry."))
    if not stored.is_current:
        raise Conflict(field, _("This entry has been corrected or withdrawn already."))
    return stored


def _store(actor: User | None, entry: SiteConditions) -> None:
    ask_about(entry.conditions, entry.site)
    if wrong := entry.supersedes:
        ending = {"state": SiteConditions.State.SUPERSEDED, "ended_at": entry.recorded_at}
        audit.change(actor, "siteconditions.superseded", wrong, entry.reason, **ending)
    entry.recorded_by = actor
    audit.save(actor, entry, entry.reason)


def _change_from_today(actor: User | None, site: Site) -> None:
    latest = _history(site)[-1]
    # After a change of time zone, the latest entry's day may not have come yet.
    entry = SiteConditions(site=site, valid_from=max(site.today, latest.first_day), conditions=site.conditions)
    if latest.valid_from == entry.valid_from:
        entry.supersedes, entry.reason = latest, _("The site was edited again on the same day.")
    _store(actor, entry)
    conditions_changed.send(Site, site=site, actor=actor)


def _follow_history(actor: User | None, site: Site, reason: str) -> None:
    if (latest := _history(site)[-1].conditions) != site.conditions:
        audit.change(actor, "site.changed", site, reason, conditions=latest)
    conditions_changed.send(Site, site=site, actor=actor)
