"""Was each required check done on time?"""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Any
from uuid import UUID

from django.utils.translation import gettext, ngettext
from django.utils.translation import gettext_lazy as _

from apps.analysers.models import Installation
from apps.calibrations import requirements
from apps.calibrations.models import Verdict
from apps.core.display import BAD, GOOD, PLAIN, Badge
from apps.core.links import link
from apps.core.tables import Column
from apps.metrology import timeliness
from apps.metrology.due import NextDue
from apps.metrology.methods import CheckSpec
from apps.reports.audit import surveillance
from apps.reports.audit.facts import Facts, Made
from apps.reports.audit.period import Period

REASONS = {
    "interval": _("Interval"),
    "installation": _("Installation"),
    "remedy": _("Failed check"),
    "baseline": _("Calibration"),
    "repair": _("Repair"),
    "logger_change": _("Change of logger"),
}
Span = tuple[date, date]


@dataclass(frozen=True)
class Late:
    """A gap, and how it ended."""

    stay: Installation
    label: str
    gap: timeliness.Gap
    ending: str
    record: UUID | None


@dataclass(frozen=True)
class Track:
    """One kind of check during one stay."""

    period: Period
    stay: Installation
    spec: CheckSpec
    span: Span
    outages: list[Span]
    made: list[Made]
    late: list[Late]
    intervals: str
    next_due: NextDue | None

    @property
    def label(self) -> str:
        return gettext(self.spec.label)

    @property
    def url(self) -> str:
        if self.spec is surveillance.SPEC:
            return link("monitor", self.stay.analyser.code)
        kind = {} if any(one.kind != self.spec.kind for one in self.made) else {"kind": self.spec.kind}
        shared = any(made.analyser_id != self.stay.analyser_id for made in self.made)
        whose = {} if shared else {"analyser": self.stay.analyser.code}
        return self.period.list_url("checks", **whose, state="current", **kind)

    @property
    def badge(self) -> Badge:
        if days := sum(one.gap.days for one in self.late):
            return Badge(BAD, ngettext("%d day overdue", "%d days overdue", days) % days)
        return Badge(GOOD, _("On time")) if self.made else Badge(PLAIN, _("Not due"))

    def drawing(self) -> dict[str, str]:
        """SVG paths, in days across and 22 units down."""
        first = self.period.first

        def bands(spans: list[Span], top: int, bottom: int) -> str:
            return "".join(
                f"M{(a - first).days} {top}H{(b - first).days + 1}V{bottom}H{(a - first).days}z" for a, b in spans
            )

        def ticks(failed: bool, top: int, bottom: int) -> str:
            days = {self.period.day(one.at) for one in self.made if (one.verdict == Verdict.ACTION) == failed}
            return "".join(f"M{(day - first).days}.5 {top}V{bottom}" for day in sorted(days))

        return {
            "installed": bands([self.span], 7, 15),
            "outages": bands(self.outages, 7, 15),
            "gaps": bands([(one.gap.first, one.gap.last) for one in self.late], 5, 17),
            "done": ticks(False, 4, 18),
            "failed": ticks(True, 0, 22),
        }


def tracks(period: Period) -> list[tuple[Installation, list[Track]]]:
    facts, found = Facts(period), []
    for stay in period.stays:
        specs = requirements.unadjusted(stay.analyser).checks.values()
        on_manifold = period.site.has_manifold and stay.manifold_id
        own = [_check_track(facts, stay, spec) for spec in specs if on_manifold or not spec.needs_manifold]
        own += [_surveillance_track(facts, stay)] if stay.analyser.method.stack else []
        found.append((stay, [one for one in own if one.made or one.late or one.next_due]))
    return found


def _check_track(facts: Facts, stay: Installation, spec: CheckSpec) -> Track:
    past, made = facts.past(stay, spec)
    return _track(facts, stay, spec, made, past)


def _surveillance_track(facts: Facts, stay: Installation) -> Track:
    made = surveillance.made(stay, facts.period.end)
    done = [timeliness.Done(facts.day(one.at)) for one in made]
    past = timeliness.Past(facts.day(stay.installed_at), done, outages=facts.outages_of(stay))
    track = _track(facts, stay, surveillance.SPEC, made, past)
    return replace(track, late=[replace(one, record=None) for one in track.late])  # which is no check


def _track(facts: Facts, stay: Installation, spec: CheckSpec, made: list[Made], past: timeliness.Past) -> Track:
    period, day = facts.period, facts.day
    installed = day(stay.installed_at)
    first, last = max(period.first, installed), min(period.last, day(stay.removed_at or period.end))
    # What it inherits is owed from its own first full day.
    gaps = timeliness.gaps(spec, past, max(first, installed + timeliness.DAY), last)
    # A test of the manifold or the instrument counts here on whichever analyser it was recorded.
    shown = [check for check in made if check.installation_id and stay.covers(check.at) and check.at >= period.start]
    outages = [(max(a, first), min(b or last, last)) for a, b in past.outages if a <= last and (b or last) >= first]
    late = [Late(stay, gettext(spec.label), gap, *_ending(period, stay, past, shown, gap.last)) for gap in gaps]
    following = timeliness.due_at_start_of(last + timeliness.DAY, spec, past)
    return Track(
        period, stay, spec, (first, last), outages, shown, late, _intervals(spec, past, first, last), following
    )


def _intervals(spec: CheckSpec, past: timeliness.Past, first: date, last: date) -> str:
    interval = timeliness.spec_at_start_of(first, spec, past).interval
    texts = [str(interval or "–")]
    for day, then in dict(past.specs).items():
        if first <= day <= last and then.interval != interval:
            interval = then.interval
            texts.append(f"{interval or '–'} ({day})")
    # Its own result can call for it sooner.
    return " → ".join(texts) + (gettext(" at most") if spec.formula == "lack_of_fit" else "")


def _ending(
    period: Period, stay: Installation, past: timeliness.Past, made: list[Made], last: date
) -> tuple[str, UUID | None]:
    if done := [one for one in made if period.day(one.at) == last]:
        return gettext("Done on %s") % last, done[-1].id
    if stay.removed_at and period.day(stay.removed_at) == last:
        return gettext("Analyser removed on %s") % last, None
    if any(began == last for began, _ended in past.outages):
        return gettext("Out of service from %s") % last, None
    if last == period.last:
        return gettext("Still overdue on %s") % last, None
    if any(call.answered_on == last for call in past.calls):
        return gettext("Closed by decision on %s") % last, None
    return gettext("What was required changed on %s") % last, None


def axis(period: Period) -> list[date]:
    return [period.first + timedelta(days=round((period.days - 1) * part / 2)) for part in range(3)]


def _record_url(late: Any) -> str | None:
    return late.record and link("check", late.record)


LATE = [
    Column(_("Analyser"), lambda late: late.stay.analyser.code, css="nowrap"),
    Column(_("Check"), lambda late: late.label),
    Column(_("Called for by"), lambda late: REASONS.get(late.gap.due.reason, late.gap.due.reason)),
    Column(_("Due"), lambda late: str(late.gap.due.day), css="nowrap"),
    Column(_("Days overdue"), lambda late: late.gap.days, css="number"),
    Column(_("Outcome"), lambda late: late.ending, _record_url, "nowrap"),
]
