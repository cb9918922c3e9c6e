"""The pack: all that a tablet needs for a day without signal, read in a fixed number of queries."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from django.db.models import F, OuterRef, Q, QuerySet, Subquery
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.calibrations.models import GAS_ROLES, MAX_DURATION_MIN, Adjustment, Check, LogEntry
from apps.calibrations.requirements import adjusted, unadjusted
from apps.calibrations.services.evaluation import from_register
from apps.certificates.gases.models import Gas, GasCertificate
from apps.certificates.gases.selectors import gases_for
from apps.core.fields import MAX_ATTACHMENT_MB, MAX_ATTACHMENTS
from apps.metrology.checks.history import FROM_HISTORY, History, with_cylinder
from apps.metrology.inputs import Values
from apps.metrology.methods import CheckSpec, Method
from apps.metrology.numbers import plain
from apps.metrology.surveillance.monitor import alarm_limits
from apps.schedule.models import Dated, Due, Reminder
from apps.schedule.selectors import reminders_for
from apps.sites.selectors import sites_for
from apps.visits.descriptions import describe


class _Specs:
    """Analysers with the same limits share one description."""

    def __init__(self) -> None:
        self.described: list[Values] = []
        self._places: dict[tuple[str, str, CheckSpec], int] = {}

    def place(self, method: Method, spec: CheckSpec) -> int:
        place = self._places.setdefault((method.code, method.unit, spec), len(self.described))
        if place == len(self.described):
            self.described.append(describe(method, spec))
        return place


@dataclass
class _Past:
    """What an analyser's records mean for the next one."""

    history: History = field(default_factory=History)
    latest: datetime | None = None
    gases: dict[str, Values] = field(default_factory=dict)  # by kind of check, those last named

    def add(self, row: Values) -> None:
        gases = {role: code for role in GAS_ROLES if (code := row[f"{role}__code"])}
        data = with_cylinder(row["data"], gases.get("gas"))
        self.history.add(row["kind"], data, row["evaluation__context"], row["evaluation__results"], row["verdict"])
        self.latest, self.gases[row["kind"]] = row["performed_at"], gases

    def as_json(self) -> Values:
        return {"known": self.history.known, "known_at": self.latest, "last_gases": self.gases}


def _pasts(analysers: QuerySet[Analyser]) -> dict[int, _Past]:
    """The records that `Judge` would read, for all analysers at once."""
    current = Check.objects.filter(state=Check.State.CURRENT)
    last_span = current.filter(analyser=OuterRef("pk"), kind="zero_span").reverse().values("pk")[:1]
    occasional = current.filter(analyser__in=analysers.values("pk"), kind__in=FROM_HISTORY.keys() - {"zero_span"})
    spans = current.filter(pk__in=analysers.annotate(last=Subquery(last_span)).values("last"))
    names = ["performed_at", "first_received_at", "analyser", "kind", "data", "verdict"]
    names += ["evaluation__context", "evaluation__results", *(f"{role}__code" for role in GAS_ROLES)]
    rows = [*occasional.values(*names), *spans.values(*names)]
    pasts: dict[int, _Past] = defaultdict(_Past)
    for row in sorted(rows, key=lambda row: (row["performed_at"], row["first_received_at"])):
        pasts[row["analyser"]].add(row)
    return pasts


def _dates(one: Dated) -> Values:
    return {"due_on": one.due_on, "soon_at": one.soon_at, "overdue_at": one.overdue_at}


def _due(due: Due) -> Values:
    initial = due.reason == Due.Reason.INSTALLATION
    return {
        "kind": due.kind,
        "why": due.get_reason_display(),
        "initial": initial,
        "remedy": due.remedies_fault,
        **_dates(due),
    }


def _reminders(user: User) -> list[Values]:
    """Yearly reviews are desk work."""
    at_sites = reminders_for(user).exclude(site=None).exclude(kind=Reminder.Kind.REVIEW)
    return [
        {
            "title": one.title,
            "detail": one.detail,
            "site": one.site and one.site.code,
            "analyser": one.analyser and one.analyser.code,
            **_dates(one),
        }
        for one in at_sites
    ]


def _status_reasons(analyser: Analyser) -> list[str]:
    """The tablet lists overdue checks by itself. These are the reasons that have a page: faults, data and alerts."""
    return [reason.text for reason in analyser.status_reasons if reason.path]


def _analyser(analyser: Analyser, adjustments: Sequence[Adjustment], specs: _Specs) -> Values:
    own = [one for one in adjustments if one.standard == analyser.standard and one.analyser_id in (None, analyser.pk)]
    method = adjusted(unadjusted(analyser), own)
    return {
        "code": analyser.code,
        "site": analyser.site and analyser.site.code,
        "zone": str(analyser.zone),
        "standard": analyser.standard,
        "summary": analyser.summary,
        "serial_number": analyser.serial_number,
        "status": {"tone": analyser.badge.tone, "label": analyser.badge.label, "reasons": _status_reasons(analyser)},
        "specs": [specs.place(method, spec) for spec in method.offered(analyser.on_manifold)],
        "register": from_register(analyser, "calibration") | alarm_limits(analyser.details, timezone.now()),
    }


def _certificate(gas: Gas, certificate: GasCertificate) -> Values:
    method = gas.method
    return {
        "number": certificate.number,
        "valid_from": certificate.valid_from,
        "valid_until": certificate.valid_until,
        "concentration": method and plain(certificate.concentration_in(method)),
        "unit": method and method.unit,
        "uncertainty_percent": certificate.uncertainty_percent,
    }


def _gas(gas: Gas) -> Values:
    return {
        "code": gas.code,
        "kind": gas.kind,
        "label": gas.get_kind_display(),
        "description": gas.description,
        "standard": gas.standard,
        "retired": gas.retired,
        "site": _("at another site") if gas.elsewhere else gas.site and gas.site.code,
        "zone": str(gas.zone),
        "certificates": [_certificate(gas, one) for one in gas.certificates.all() if one.is_current],
    }


def _analysers(user: User, specs: _Specs) -> list[Values]:
    """Those at the user's sites, and the spares."""
    analysers = Analyser.objects.filter(Q(site__in=sites_for(user)) | Q(site=None))
    adjustments = list(Adjustment.objects.filter(ended_at=None).order_by(F("analyser").asc(nulls_first=True), "pk"))
    pasts = _pasts(analysers)
    dues = defaultdict(list)
    for due in user.limit(Due.objects.all()):
        dues[due.analyser_id].append(_due(due))
    return [
        _analyser(one, adjustments, specs) | {"dues": dues[one.pk], **pasts[one.pk].as_json()}
        for one in analysers.select_related("site", "model", "installation", "stored_status")
    ]


def _gases(user: User, analysers: list[Values]) -> list[Values]:
    """Return those in use, and any retired cylinder that a form will offer because it was the last one named."""
    last_named = {analyser["known"].get("span_gas", "") for analyser in analysers}
    return [_gas(gas) for gas in gases_for(user).filter(Q(retired=False) | Q(code__in=last_named))]


def pack_for(user: User) -> dict[str, Any]:
    specs = _Specs()
    analysers = _analysers(user, specs)
    return {
        "user": user.username,
        "name": str(user),
        "sites": [{"code": site.code, "name": site.name, "zone": site.time_zone} for site in sites_for(user)],
        "analysers": analysers,
        "reminders": _reminders(user),
        "specs": specs.described,
        "gases": _gases(user, analysers),
        "gas_roles": [{"name": role, "kind": kind, "label": kind.label} for role, kind in GAS_ROLES.items()],
        "log_kinds": LogEntry.Kind.choices,
        "limits": {"photos": MAX_ATTACHMENTS, "photo_mb": MAX_ATTACHMENT_MB, "minutes": MAX_DURATION_MIN},
    }
