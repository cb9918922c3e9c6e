"""What is amiss with the gases of a check. Worked out from what is on record, so the order of arrival is no matter."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.analysers.services import lock
from apps.calibrations.gases.cylinders import are_same, certified_span
from apps.calibrations.models import CORRECTED, IS_EVIDENCE, NAMES_GAS, Check, Verdict, naming
from apps.certificates.gases.models import Gas, GasCertificate
from apps.certificates.gases.selectors import by_id
from apps.core import audit
from apps.core.display import quantity
from apps.metrology.checks.evaluate import EVIDENCE_VERSION
from apps.metrology.gases import combined_percent, rules_of
from apps.metrology.numbers import show
from apps.metrology.text import quoted

Flag = dict[str, str]
# Room for a certified value that was rounded when it was typed.
ROUNDING = Decimal("0.002")
FAR_OFF = Decimal("0.25")  # far wider than any drift criterion
# A baseline follows a calibration. Its own gas and the calibration's may each be 5 % off (9.5.2), but no more.
BASELINE_OFF = Decimal("0.1")


def _flag(code: str, gas: Gas, text: str) -> Flag:
    return {"code": code, "gas": gas.code, "text": text}


def _validity(check: Check, gas: Gas) -> Iterator[Flag]:
    found = gas.certificate_on(check.day)
    if not gas.certificates.all():
        yield _flag("uncertified", gas, _("%s has no certificate on record.") % gas)
    elif found is None or not (found.is_current or found.covers(check.day)):
        yield _flag("uncertified", gas, _("%s had no certificate on that day.") % gas)
    elif not found.covers(check.day):
        yield _flag("expired", gas, _("%(gas)s had expired on %(day)s.") % {"gas": gas, "day": found.valid_until})
    for one in gas.changed_under(check.day, check.received_at):
        yield _flag("withdrawn" if one == found else CORRECTED, gas, one.change_text)


def _uncertainty(check: Check, parts: Sequence[GasCertificate]) -> Iterator[Flag]:
    limit = rules_of(check.analyser.standard).max_uncertainty_percent
    total = combined_percent(one.uncertainty_percent or 0 for one in parts)
    if limit is not None and total > limit:
        text = _("The uncertainty of %(gas)s is %(value)s %%, above the %(limit)d %% of 9.5.2.")
        names = _(" with ").join(one.gas.code for one in parts)
        yield _flag("uncertainty", parts[0].gas, text % {"gas": names, "value": show(total, 3, limit), "limit": limit})


def _concentration(check: Check, certificate: GasCertificate) -> Iterator[Flag]:
    method = check.analyser.method
    unit = check.data.get("unit", method.unit)
    certified = certificate.concentration_in(method, unit)
    if certified and abs(Decimal(repr(check.data["gas_concentration"])) / certified - 1) > ROUNDING:
        text = _("The calibration takes %(used)s, but %(gas)s is certified at %(certified)s.")
        figures = {"used": quantity(check.data["gas_concentration"], unit), "certified": quantity(certified, unit, 5)}
        yield _flag("concentration", certificate.gas, text % {"gas": certificate.gas, **figures})


def _span(check: Check, certificate: GasCertificate) -> Iterator[Flag]:
    """Hold a span reading against the certificate, since no criterion meets a slip in a baseline."""
    if (certified := certified_span(check, certificate)) is None:
        return
    allowed, unit, span = FAR_OFF, check.analyser.method.unit, check.evaluation.results["span"]
    if check.verdict == Verdict.BASELINE and check.evaluation.formula_version >= EVIDENCE_VERSION:
        allowed = BASELINE_OFF
    if abs(Decimal(repr(span)) / certified - 1) > allowed:
        given_in = check.data.get("unit", unit)
        text = _("The span reads %(read)s, but %(gas)s is certified at %(certified)s.")
        figures = {
            "read": quantity(check.data["span"], given_in),
            "certified": quantity(certificate.concentration_in(check.analyser.method, given_in), given_in, 5),
        }
        yield _flag("concentration", certificate.gas, text % {"gas": certificate.gas, **figures})


def _typed_twice(check: Check, gas: Gas) -> Iterator[Flag]:
    """Find what was typed beside a registered cylinder, and says otherwise than the register."""
    if check.evaluation.formula_version < EVIDENCE_VERSION:
        return
    if (number := check.data.get("span_gas")) and not are_same(number, gas.code):
        text = _("The check names both %(gas)s and the cylinder %(typed)s. It counts for %(gas)s; correct it if not.")
        yield _flag("two_cylinders", gas, text % {"gas": gas, "typed": quoted(number)})
    method, certified = check.analyser.method, check.evaluation.context.get("certified_span")
    if certified and "certified" in check.data:
        unit = check.data.get("unit", method.unit)
        in_unit = Decimal(repr(certified)) * method.factor(method.unit, unit)
        if abs(Decimal(repr(check.data["certified"])) / in_unit - 1) > ROUNDING:
            text = _("%(typed)s was typed as the certified value, but %(gas)s is certified at %(certified)s.")
            figures = {"typed": quantity(check.data["certified"], unit), "certified": quantity(in_unit, unit, 5)}
            yield _flag("concentration", gas, text % {"gas": gas, **figures})


def _of_certificates(check: Check, gases: Mapping[int, Gas]) -> Iterator[Flag]:
    named = {role: gases[pk] for role, pk in check.gas_ids.items()}
    for gas in named.values():
        yield from _validity(check, gas)
    if "gas" in named:
        yield from _typed_twice(check, named["gas"])
    found = {role: one for role, gas in named.items() if (one := gas.certificate_on(check.day))}
    yield from _uncertainty(check, [found[role] for role in ("gas", "calibrator") if role in found])
    if "gas" in found and "calibrator" not in named and "gas_concentration" in check.data:
        yield from _concentration(check, found["gas"])
    if "gas" in found and check.kind == "zero_span":
        yield from _span(check, found["gas"])


def rehearse(checks: Sequence[Check]) -> None:
    """Give checks that will not be stored the flags that follow from their certificates."""
    gases = by_id(pk for check in checks for pk in check.gas_ids.values())
    for check in checks:
        check.gas_flags = list(_of_certificates(check, gases))


class _Sharing:
    """Walks an analyser's records, and finds a gas that served both to calibrate and to check it (9.5.2)."""

    def __init__(self, analyser: Analyser, first: Check) -> None:
        self.roles = rules_of(analyser.standard).separate
        before = analyser.checks.filter(IS_EVIDENCE, performed_at__lt=first.performed_at)
        last = before.filter(kind="calibration").values_list("performed_at", "first_received_at", *self.roles).last()
        self.calibrated_with = set(last[2:] if last else ())
        checks = before.filter(NAMES_GAS, kind="zero_span", **({"performed_at__gte": last[0]} if last else {}))
        rows = checks.values_list("performed_at", "first_received_at", *self.roles)
        self.checked_with = {pk for row in rows if not last or row[:2] > last[:2] for pk in row[2:]}

    def passed(self, check: Check, gases: Mapping[int, Gas]) -> list[Flag]:
        if check.shows_nothing:  # The calibration before it stays in force.
            return []
        own = {pk for role, pk in check.gas_ids.items() if role in self.roles}
        if check.kind == "calibration":
            shared, self.calibrated_with, self.checked_with = own & self.checked_with, own, set()
        elif check.kind == "zero_span":
            shared = own & self.calibrated_with
            self.checked_with |= own
        else:
            return []
        text = _("%s served both to calibrate and to check the analyser, against 9.5.2.")
        return [_flag("same_gas", gases[pk], text % gases[pk]) for pk in sorted(shared)]


def review(actor: User | None, analyser: Analyser, checks: Sequence[Check], renamed: bool = False) -> None:
    """`checks` are, in order, the analyser's current records from some instant on. Unsaved ones stay unsaved.

    When a gas was `renamed`, its flags are only worded anew, so no approval lapses.
    """
    if not (ids := {pk for check in checks for pk in check.gas_ids.values()}):
        return
    gases, sharing = by_id(ids), _Sharing(analyser, checks[0])
    # A gas is registered before its certificate is entered, and no approval should lapse in between.
    certified = {gas.code for gas in gases.values() if gas.certificates.all()}
    cause = _("The code of a gas was corrected.") if renamed else _("A certificate or another record changed.")
    changed, events = [], []
    fields = {"gas_flags"}
    for check in checks:
        flags = [*_of_certificates(check, gases), *sharing.passed(check, gases)]
        if check._state.adding:
            check.gas_flags = flags
        elif flags != check.gas_flags:
            is_news = not renamed and any(
                flag not in check.gas_flags and (flag["gas"] in certified or flag["code"] != "uncertified")
                for flag in flags
            )
            lapse = check.lapsing(_("something is amiss with its gases.")) if is_news else {}
            events.append(audit.changed(actor, "check.gases_reviewed", check, cause, {"gas_flags": flags, **lapse}))
            fields |= lapse.keys()
            changed.append(check)
    Check.objects.bulk_update(changed, sorted(fields), batch_size=200)
    audit.record_all(events)


def follow_certificates(actor: User | None, gas: Gas, renamed: bool = False) -> None:
    using = Check.objects.filter(naming(gas), state=Check.State.CURRENT)
    for analyser in lock(Analyser.objects.filter(pk__in=using.values("analyser"))):
        if times := list(using.filter(analyser=analyser).values_list("performed_at", flat=True)):
            own = analyser.checks.filter(state=Check.State.CURRENT, performed_at__range=(times[0], times[-1]))
            review(actor, analyser, list(own.select_related("site", "evaluation")), renamed)
