from typing import Any

from django.dispatch import receiver

from apps.accounts.models import User
from apps.analysers import services
from apps.sites.models import Site
from apps.sites.signals import site_changed


@receiver(site_changed)
def pass_on_site_change(site: Site, actor: User | None, **kwargs: Any) -> None:
    services.announce(actor, services.lock(site.analysers.all()))
