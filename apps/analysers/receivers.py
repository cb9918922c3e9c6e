from collections.abc import Iterator
from typing import Any

from celery.signals import task_postrun, task_prerun
from django.core.signals import request_finished, request_started
from django.db.models import QuerySet
from django.dispatch import receiver

from apps.accounts.models import User
from apps.analysers import methods, mistakes, services
from apps.analysers.models import Installation
from apps.core.registry import KEEPERS
from apps.core.removal import Rows
from apps.sites.models import Site
from apps.sites.signals import site_changed, site_renamed

# Signals, not middleware: a streamed export reads its rows after the middleware has returned.
for started, finished in ((request_started, request_finished), (task_prerun, task_postrun)):
    started.connect(methods.start_remembering)
    finished.connect(methods.stop_remembering)


@receiver(site_changed)
def pass_on_site_change(site: Site, before: Site, actor: User | None, **kwargs: Any) -> None:
    services.follow_site(actor, site, before)


@receiver(site_renamed)
def pass_on_site_code(site: Site, actor: User | None, **kwargs: Any) -> None:
    mistakes.follow_site_code(actor, site)


def _installations_at(going: Rows) -> Iterator[QuerySet[Installation]]:
    """Only an installation that was withdrawn goes with its site."""
    if sites := going.get(Site):
        yield Installation.objects.filter(site__in=sites)


KEEPERS.append(_installations_at)
