from typing import Any

from celery.signals import task_postrun, task_prerun
from django.core.signals import request_finished, request_started
from django.dispatch import receiver

from apps.accounts.models import User
from apps.analysers import methods, services
from apps.sites.models import Site
from apps.sites.signals import site_changed

# Signals, not middleware: a streamed export reads its rows after the middleware has returned.
for started, finished in ((request_started, request_finished), (task_prerun, task_postrun)):
    started.connect(methods.start_remembering)
    finished.connect(methods.stop_remembering)


@receiver(site_changed)
def pass_on_site_change(site: Site, before: Site, actor: User | None, **kwargs: Any) -> None:
    services.follow_site(actor, site, before)
