"""What a tablet needs of each analyser's past to judge its next check, read for all analysers at once."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from django.db.models import Max, OuterRef, QuerySet, Subquery
from django.utils import timezone

from apps.accounts.models import User
from apps.analysers.models import Analyser, Installation
from apps.calibrations.gases.cylinders import Renumbering
from apps.calibrations.models import GAS_ROLES, NAMES_GAS, Check, Verdict
from apps.certificates.gases.models import GasCertificate
from apps.certificates.gases.selectors import gases_for
from apps.metrology.checks.history import FROM_HISTORY, History, with_cylinder
from apps.metrology.checks.working import SHOWS_NOTHING
from apps.metrology.consequences.dues import tests_count_from
from apps.metrology.gases import rules_of
from apps.metrology.inputs import Values
from apps.metrology.methods.common import PRESSURE_TEST
from apps.metrology.numbers import plain

# Longer than any standard lets a calibration last. It keeps years of daily checks from being read for each pack.
CHECK_GASES_SINCE = timedelta(days=400)
_GAS_CODES = {role: f"{role}__code" for role in GAS_ROLES}


@dataclass
class Past:
    """What an analyser's records mean for the next one."""

    history: History = field(default_factory=History)
    last_at: dict[str, datetime] = field(default_factory=dict)  # by kind of check
    last_gases: dict[str, Values] = field(default_factory=dict)  # by kind of check, then by role
    check_gases: list[tuple[datetime, Values]] = field(default_factory=list)  # each set that was named, and when last
    calibration: tuple[datetime | None, Values] = (None, {})  # the time and gases of the last one that counts
    last_good_fit: datetime | None = None
    typed_sensitivity: Values | None = None  # the data of the last pressure test that gave one
    removals: list[datetime | None] = field(default_factory=list)

    def add(self, row: Values) -> None:
        kind, results, gases = row["kind"], row["evaluation__results"], _gases(row)
        data = with_cylinder(row["data"], gases.get("gas"))
        self.history.add(kind, data, row["evaluation__context"], results, row["verdict"])
        self.last_at[kind], self.last_gases[kind] = row["performed_at"], gases
        if SHOWS_NOTHING in results:
            return
        if kind == "calibration":
            self.calibration = row["performed_at"], gases
        if kind == "lack_of_fit" and row["verdict"] != Verdict.ACTION:
            self.last_good_fit = row["performed_at"]
        if kind == PRESSURE_TEST and "sensitivity" in data:
            self.typed_sensitivity = data

    def as_json(self, analyser: Analyser) -> Values:
        stay = analyser.installation
        return {
            "known": self.history.known,
            "last_at": self.last_at,
            "last_gases": self.last_gases,
            "last_good_fit": self.last_good_fit,
            "tests_count_from": stay and tests_count_from(stay.installed_at, self.removals),
            "typed_sensitivity": self._sensitivity(analyser),
            "gases_used": self._gases_used(rules_of(analyser.standard).separate),
        }

    def _sensitivity(self, analyser: Analyser) -> Values | None:
        if (typed := self.typed_sensitivity) is None:
            return None
        method = analyser.method
        factor = float(method.factor(typed.get("unit", method.unit), method.unit))
        return {name: typed[name] * factor for name in ("sensitivity", "sensitivity_at")}

    def _gases_used(self, roles: tuple[str, ...]) -> Values:
        """Return the gases of the last calibration and those of the checks since, which 9.5.2 keeps apart."""
        calibrated_at, calibrated_with = self.calibration
        since = [gases for at, gases in self.check_gases if calibrated_at is None or at > calibrated_at]
        uses = {"calibration": [calibrated_with], "zero_span": since}
        return {
            kind: sorted({gases[role] for gases in named for role in roles if role in gases})
            for kind, named in uses.items()
        }


def _gases(row: Values) -> Values:
    return {role: row[column] for role, column in _GAS_CODES.items() if row[column]}


def pasts_of(analysers: QuerySet[Analyser]) -> dict[int, Past]:
    """Return, by analyser, what `Judge` would read of its records."""
    current = Check.objects.filter(state=Check.State.CURRENT)
    own = current.filter(analyser__in=analysers.values("pk"))
    last_span = current.filter(analyser=OuterRef("pk"), kind="zero_span").reverse().values("pk")[:1]
    spans = current.filter(pk__in=analysers.annotate(last=Subquery(last_span)).values("last"))
    occasional = own.filter(kind__in={*FROM_HISTORY, PRESSURE_TEST} - {"zero_span"})
    names = ["performed_at", "first_received_at", "analyser", "kind", "data", "verdict"]
    names += ["evaluation__context", "evaluation__results", *_GAS_CODES.values()]
    rows = [*occasional.values(*names), *spans.values(*names)]
    pasts: dict[int, Past] = defaultdict(Past)
    renumbered = Renumbering()
    for row in sorted(rows, key=lambda row: (row["performed_at"], row["first_received_at"])):
        pasts[row["analyser"]].add(row | {name: renumbered(row[name]) for name in ("data", "evaluation__context")})
    recent = own.filter(performed_at__gte=timezone.now() - CHECK_GASES_SINCE)
    with_gases = recent.filter(NAMES_GAS, kind="zero_span", shows_nothing=False)
    for use in with_gases.order_by().values("analyser", *_GAS_CODES.values()).annotate(last=Max("performed_at")):
        pasts[use["analyser"]].check_gases.append((use["last"], _gases(use)))
    ended = Installation.objects.filter(analyser__in=analysers.values("pk")).exclude(removed_at=None)
    for analyser_id, removed_at in ended.values_list("analyser", "removed_at"):
        pasts[analyser_id].removals.append(removed_at)
    return pasts


def withdrawn_certificates(user: User) -> dict[str, list[Values]]:
    """Return them by gas. A check of a day that one covered is flagged, and is not held against an older one."""
    found = defaultdict(list)
    withdrawn = GasCertificate.objects.filter(state=GasCertificate.State.WITHDRAWN)
    for certificate in withdrawn.filter(gas__in=gases_for(user).values("pk")).select_related("gas"):
        method = certificate.gas.method
        stated = ("number", "valid_from", "valid_until", "uncertainty_percent")
        figures = {name: getattr(certificate, name) for name in stated}
        concentration = method and plain(certificate.concentration_in(method))
        found[certificate.gas.code].append(figures | {"concentration": concentration, "withdrawn": True})
    return found
