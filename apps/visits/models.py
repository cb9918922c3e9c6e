from django.db import models
from django.utils import timezone

from apps.accounts.models import User
from apps.certificates.gases.models import Gas, GasCertificate
from apps.core.models import ALL


class GasReceipt(models.Model):
    """Shows that a tablet's entry about a gas was carried out, so that sending it again changes nothing.

    It is only bookkeeping, and keeps nothing from being deleted. The gas and its records have the audit events.
    """

    id = models.UUIDField(primary_key=True)  # chosen by the tablet
    digest = models.CharField(max_length=64)  # of the entry as it was sent
    sent_by = models.ForeignKey(User, models.CASCADE, null=True, related_name="+", db_index=False)
    received_at = models.DateTimeField(default=timezone.now)
    gas = models.ForeignKey(Gas, models.CASCADE, null=True, related_name="+")
    certificate = models.ForeignKey(GasCertificate, models.CASCADE, null=True, related_name="+")
    replaced = models.ForeignKey(Gas, models.CASCADE, null=True, related_name="+")  # whose place `gas` took

    outside_trail = ALL

    def __str__(self) -> str:
        return str(self.id)
