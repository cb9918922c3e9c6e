"""The pack: all that a tablet needs for a day without signal, read in a fixed number of queries."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from django.db.models import F, Q, QuerySet

from apps.accounts.models import User
from apps.analysers.methods import get_method
from apps.analysers.models import Analyser
from apps.analysers.selectors import analysers_for
from apps.analysers.stored_status import STATUS_BADGES
from apps.calibrations.models import GAS_ROLES, MAX_DURATION_MIN, Adjustment, LogEntry
from apps.calibrations.requirements import adjusted, unadjusted
from apps.calibrations.services.evaluation import from_register
from apps.certificates.gases.selectors import gases_for
from apps.core.fields import MAX_ATTACHMENT_MB, MAX_ATTACHMENTS
from apps.core.models import FormerCode
from apps.metrology.gases import rules_of
from apps.metrology.inputs import Values
from apps.metrology.methods import CheckSpec, Method
from apps.metrology.methods.common import PRESSURE_TEST
from apps.metrology.methods.spec import INSTRUMENT, LINE, MANIFOLD
from apps.schedule.models import Dated, Due, Reminder
from apps.schedule.selectors import reminders_for
from apps.sites.selectors import sites_for
from apps.visits.descriptions import describe
from apps.visits.gases import gases_in_pack
from apps.visits.pasts import pasts_of, withdrawn_certificates
from apps.visits.records import returned_to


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


def _status(analyser: Analyser) -> Values:
    badge = analyser.badge
    return {"code": analyser.status, "tone": badge.tone, "label": badge.label, "reasons": _status_reasons(analyser)}


def _parts(analyser: Analyser) -> Values:
    """Name what it may share with others, by the words of `CheckSpec.bears_on`."""
    stay = analyser.installation
    return {INSTRUMENT: analyser.instrument_id, LINE: stay and stay.point, MANIFOLD: stay and stay.manifold_id}


def _gas_rules(analyser: Analyser, method: Method) -> Values:
    rules = rules_of(analyser.standard)
    return {
        "max_uncertainty_percent": rules.max_uncertainty_percent,
        "separate": rules.separate,
        "undiluted_up_to": float(analyser.certification_range),
        # The pack gives certificates in the standard's unit, and a stack monitor has a unit of its own.
        "factor": float(method.factor(get_method(analyser.standard).unit, method.unit)),
    }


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
        "status": _status(analyser),
        "installed_at": analyser.installation and analyser.installation.installed_at,
        "parts": _parts(analyser),
        "gas_rules": _gas_rules(analyser, method),
        "alarm_limits": analyser.details.get("alarm_limits", []),
        "specs": [specs.place(method, spec) for spec in method.offered(analyser.on_manifold)],
        "register": from_register(analyser, "calibration") | from_register(analyser, PRESSURE_TEST),
    }


def _analysers(user: User, specs: _Specs) -> list[Values]:
    """Those at the user's sites, and the spares."""
    analysers = Analyser.objects.filter(Q(site__in=sites_for(user)) | Q(site=None))
    adjustments = list(Adjustment.objects.filter(ended_at=None).order_by(F("analyser").asc(nulls_first=True), "pk"))
    pasts = pasts_of(analysers)
    dues = defaultdict(list)
    for due in user.limit(Due.objects.all()):
        dues[due.analyser_id].append(_due(due))
    return [
        _analyser(one, adjustments, specs) | {"dues": dues[one.pk], **pasts[one.pk].as_json(one)}
        for one in analysers.select_related("site", "model", "installation", "stored_status")
    ]


def _former_codes(user: User) -> dict[str, dict[str, str]]:
    """Return the present code for each former one, which printed labels and waiting entries may still hold."""
    seen: dict[str, QuerySet[Any]] = {
        "sites": sites_for(user),
        "analysers": analysers_for(user),
        "gases": gases_for(user),
    }
    formers = {name: FormerCode.objects.filter(kind=rows.model._meta.label_lower) for name, rows in seen.items()}
    return {
        name: dict(formers[name].filter(present__in=rows.values("code")).values_list("code", "present"))
        for name, rows in seen.items()
    }


def pack_for(user: User) -> dict[str, Any]:
    specs = _Specs()
    analysers = _analysers(user, specs)
    return {
        "user": user.username,
        "name": str(user),
        "sites": [{"code": site.code, "name": site.name, "zone": site.time_zone} for site in sites_for(user)],
        "analysers": analysers,
        "statuses": {code: {"tone": badge.tone, "label": badge.label} for code, badge in STATUS_BADGES.items()},
        "returned": returned_to(user),
        "withdrawn_certificates": withdrawn_certificates(user),
        "reminders": _reminders(user),
        "specs": specs.described,
        **gases_in_pack(user, (analyser["standard"] for analyser in analysers)),
        "former_codes": _former_codes(user),
        "gas_roles": [{"name": role, "kind": kind, "label": kind.label} for role, kind in GAS_ROLES.items()],
        "log_kinds": LogEntry.Kind.choices,
        "limits": {"photos": MAX_ATTACHMENTS, "photo_mb": MAX_ATTACHMENT_MB, "minutes": MAX_DURATION_MIN},
    }
