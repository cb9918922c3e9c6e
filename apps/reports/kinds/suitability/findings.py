"""What stands between the evidence and a clean conclusion."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from django.utils.translation import gettext as _

from apps.core.display import BAD, GOOD, WARN, Badge


@dataclass
class Findings:
    failed: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    reservations: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, parts: Iterable["Findings"]) -> "Findings":
        whole = cls()
        for part in parts:
            whole.failed += part.failed
            whole.missing += part.missing
            whole.reservations += part.reservations
        return whole

    @property
    def state(self) -> str:
        """The worst decides."""
        if self.failed:
            return "not_met"
        if self.missing:
            return "incomplete"
        return "reservations" if self.reservations else "met"

    @property
    def badge(self) -> Badge:
        return {
            "not_met": Badge(BAD, _("Not met")),
            "incomplete": Badge(WARN, _("Incomplete")),
            "reservations": Badge(WARN, _("Reservations")),
            "met": Badge(GOOD, _("Met")),
        }[self.state]

    @property
    def conclusion(self) -> Badge:
        return {
            "not_met": Badge(BAD, _("Requirements not met")),
            "incomplete": Badge(WARN, _("Evidence incomplete")),
            "reservations": Badge(WARN, _("Met, with reservations")),
            "met": Badge(GOOD, _("Requirements met")),
        }[self.state]
