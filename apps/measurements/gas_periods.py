"""The periods of data that rest on a gas: the times in which a calibration with it was in force."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.db.models import OuterRef, QuerySet, Subquery
from django.urls import reverse
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.calibrations.gases.uses import Use, changed_under, checks_using
from apps.calibrations.models import Check
from apps.calibrations.selectors import checks_for
from apps.certificates.gases.models import Gas
from apps.core.times import show_time


@dataclass(frozen=True)
class Period:
    calibration: Check
    start: datetime
    end: datetime | None

    def __str__(self) -> str:
        zone = self.calibration.zone
        return f"{show_time(self.start, zone)} – {show_time(self.end, zone) if self.end else _('now')}"


def periods_of(checks: QuerySet[Check]) -> list[Period]:
    """With drift correction, a calibration also bears on the time since the one before it."""
    counting = {"kind": "calibration", "state": Check.State.CURRENT, "shows_nothing": False}
    others = Check.objects.filter(analyser=OuterRef("analyser"), **counting).values("performed_at")
    earlier = others.filter(performed_at__lt=OuterRef("performed_at"), analyser__feed__drift_correction=True)
    rows: Any = checks.filter(**counting).annotate(
        after=Subquery(others.filter(performed_at__gt=OuterRef("performed_at"))[:1]),
        before=Subquery(earlier.reverse()[:1]),
    )
    return [Period(one, one.before or one.performed_at, one.after) for one in rows]


def uses(user: User, gas: Gas) -> list[Use]:
    return [
        Use(
            one.calibration.analyser.code,
            reverse("analyser-data", args=[one.calibration.analyser.code]),
            str(one),
            changed_under([one.calibration], gases={gas.pk: gas}),
            {"calibration": one.calibration.pk, "start": one.start, "end": one.end},
        )
        for one in periods_of(checks_using(user, gas))
    ]


def flagged_panel(user: User, subject: Any) -> dict[str, Any] | None:
    """For the data pages of an analyser or a site."""
    own = checks_for(user).filter(**{"analyser" if isinstance(subject, Analyser) else "site": subject})
    periods = periods_of(own.exclude(gas_flags=[]))
    return {"periods": periods} if periods else None
