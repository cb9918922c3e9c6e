from django.db import models
from django.urls import reverse
from django.utils import timezone

from apps.accounts.models import User
from apps.metrology.inputs import Values
from apps.metrology.methods import Method
from apps.metrology.methods.own.building import MARK, build
from apps.metrology.methods.own.definition import gaps


class OwnMethod(models.Model):
    """A method that the network has defined, as it stands now."""

    code = models.CharField(max_length=40, unique=True)
    version = models.PositiveIntegerField(default=0)
    # No analyser can take a draft, and only a draft may lack limits.
    draft = models.BooleanField(default=True)
    # Shaped as metrology.methods.own.schema says.
    definition = models.JSONField()

    class Meta:
        ordering = ["code"]

    def __str__(self) -> str:
        return f"{self.definition['name']} ({MARK})"

    def get_absolute_url(self) -> str:
        return reverse("own-method", args=[self.code])

    @property
    def method(self) -> Method:
        return build(self.definition, self.version)

    @property
    def checks(self) -> dict[str, Values]:
        return {check["kind"]: check for check in self.definition["checks"]}

    @property
    def missing(self) -> dict[str, list[str]]:
        """The limits still to be set, by kind of check."""
        found = {check["kind"]: list(gaps(self.definition["pattern"], check)) for check in self.definition["checks"]}
        return {kind: paths for kind, paths in found.items() if paths}


class MethodVersion(models.Model):
    """Never edited: a record is judged, and judged again, by the version under which it came in."""

    method = models.ForeignKey(OwnMethod, models.PROTECT, related_name="versions", db_index=False)
    number = models.PositiveIntegerField()
    definition = models.JSONField()
    reason = models.TextField()
    made_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    made_at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["-number"]
        constraints = [models.UniqueConstraint(fields=["method", "number"], name="one_version_per_number")]

    def __str__(self) -> str:
        return f"{self.method}, version {self.number}"
