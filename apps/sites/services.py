from dataclasses import replace

from django.db import transaction

from apps.accounts.models import User
from apps.core import audit
from apps.metrology import inputs
from apps.metrology.numbers import plain
from apps.metrology.uncertainty import schema
from apps.sites.models import Site
from apps.sites.signals import site_changed

# A site may leave any range open; a budget then takes the type test's.
CONDITION_FIELDS = tuple(replace(field, required=False) for field in schema.RANGES.values())


def read_conditions(name: str, raw: object) -> inputs.Values:
    conditions = inputs.read_part(name, CONDITION_FIELDS, raw)
    schema.check_ranges(conditions, name)
    return plain(conditions)


@transaction.atomic
def save_site(actor: User | None, site: Site) -> Site:
    site.conditions = read_conditions("conditions", site.conditions)
    is_new = site.pk is None
    audit.save(actor, site)
    if not is_new:
        site_changed.send(Site, site=site, actor=actor)
    return site
