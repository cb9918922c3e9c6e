from datetime import datetime
from typing import Any

from django.apps import AppConfig
from django.db.models.signals import post_migrate
from django.dispatch import receiver

from apps.accounts.models import User
from apps.analysers.changes import facts_changed
from apps.analysers.models import Analyser
from apps.core.trail import verify
from apps.faults import upgrade, verifying
from apps.faults.refresh import refresh

verify.FURTHER_CHECKS.append(verifying.problems)


@receiver(facts_changed)
def draw_consequences(analyser: Analyser, actor: User | None, since: datetime | None, **kwargs: Any) -> None:
    refresh(actor, analyser, since)


@receiver(post_migrate)
def derive_after_upgrade(app_config: AppConfig, **kwargs: Any) -> None:
    if app_config.label == "faults":
        upgrade.derive_missing()
