from typing import Any

from django.core.management.base import BaseCommand

from apps.analysers.models import Analyser
from apps.faults.refresh import refresh_afresh


class Command(BaseCommand):
    help = "Works out every analyser's faults, data in doubt, due dates and status again from its records."

    def handle(self, **options: Any) -> str:
        ids = list(Analyser.objects.values_list("pk", flat=True))
        for analyser_id in ids:
            refresh_afresh(analyser_id)
        return f"Analysers worked out again: {len(ids)}."
