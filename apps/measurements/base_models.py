from datetime import tzinfo

from django.db import models
from django.utils import timezone

from apps.analysers.models import Analyser
from apps.sites.models import Site


class OfAnalyser(models.Model):
    analyser = models.ForeignKey(Analyser, models.PROTECT, related_name="%(class)s_set")
    # Where the analyser then was, by which site limits apply.
    site = models.ForeignKey(Site, models.PROTECT, null=True, related_name="+")

    class Meta:
        abstract = True

    @property
    def zone(self) -> tzinfo:
        return self.site.zone if self.site else timezone.get_default_timezone()
