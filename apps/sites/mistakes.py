"""Correcting a site's code, and deleting a site that was entered by mistake."""

from django.db import transaction

from apps.accounts.models import User
from apps.core import audit, codes, removal
from apps.sites.models import Site
from apps.sites.signals import site_renamed


@transaction.atomic
def rename_site(actor: User | None, site: Site, code: str, reason: str) -> Site:
    site = Site.objects.select_for_update().get(pk=site.pk)
    limits = {user: user.linked_values() for user in User.objects.filter(sites=site)}
    codes.change_code(actor, site, code, reason)
    # The trail holds each user's site limit as a list of codes.
    for user, before in limits.items():
        audit.record(actor, "user.sites_changed", user, before, user.linked_values(), reason)
    site_renamed.send(Site, site=site, actor=actor)
    return site


def delete_site(actor: User | None, site: Site, reason: str) -> None:
    """Delete a site that has no analysers, gases or records, and to which no user is limited."""
    removal.remove(actor, site, reason)
