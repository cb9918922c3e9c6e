from dataclasses import replace

from django.db import transaction

from apps.accounts.models import User
from apps.core import audit
from apps.metrology import inputs
from apps.metrology.numbers import plain
from apps.metrology.uncertainty import schema
from apps.sites.models import Manifold, Site
from apps.sites.signals import site_changed

# A site may leave any range open; a budget then takes the type test's.
CONDITION_FIELDS = tuple(replace(field, required=False) for field in schema.RANGES.values())
# Its name, its address and the like only describe it.
_BEARS_ON_RESULTS = ("time_zone", "type", "area", "measurement", "sampling", "conditions")


def read_conditions(name: str, raw: object) -> inputs.Values:
    conditions = inputs.read_part(name, CONDITION_FIELDS, raw)
    schema.check_ranges(conditions, name)
    return plain(conditions)


@transaction.atomic
def save_site(actor: User | None, site: Site) -> Site:
    site.conditions = read_conditions("conditions", site.conditions)
    before = Site.objects.filter(pk=site.pk).first()
    audit.save(actor, site)
    # It stays when the site changes to separate lines, since its tests stay on record.
    if site.has_manifold and not Manifold.objects.filter(site=site).exists():
        audit.save(actor, Manifold(site=site))
    if before and audit.snapshot(before, _BEARS_ON_RESULTS) != audit.snapshot(site, _BEARS_ON_RESULTS):
        site_changed.send(Site, site=site, actor=actor, before=before)
    return site
