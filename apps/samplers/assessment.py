"""Where a study stands: its tests, its budget against EN 482, and its conclusion."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from django.utils.translation import gettext as _

from apps.core.display import BAD, GOOD, PLAIN, WARN, Badge, quantity
from apps.metrology.inputs import Values
from apps.metrology.numbers import plain, show
from apps.metrology.samplers.budget import COMPONENTS
from apps.metrology.samplers.sampling import SHELF_LIFE
from apps.metrology.samplers.spec import Procedure
from apps.metrology.samplers.study import Budget, procedures
from apps.metrology.samplers.velocity import VELOCITY
from apps.metrology.type_approval.evaluate import FAILED, MISSING, PASSED, overall
from apps.samplers import reworking
from apps.samplers.models import BADGES, OMITTED, SamplerResult, Study

NOT_NEEDED = "not_needed"


def member_fault(study: Study, name: str) -> str:
    """Why the `lower` or `upper` homologue cannot carry a level 2 study (8.1)."""
    member: Study | None = getattr(study, name)
    if member is None or member.level != Study.Level.TESTED:
        return _("Choose a level 1 study.")
    same = member.sampler.casefold() == study.sampler.casefold()
    if not same or (member.type, member.impregnated) != (study.type, study.impregnated):
        return _("%s is of another sampler.") % member
    beyond = member.molar_mass > study.molar_mass if name == "lower" else member.molar_mass < study.molar_mass
    return _("By its molar mass, %s lies on the other side of the analyte.") % member if beyond else ""


@dataclass(frozen=True)
class Line:
    procedure: Procedure
    result: SamplerResult | None
    state: str
    has_deviations: bool = False

    @property
    def badge(self) -> Badge:
        if self.state == PASSED and self.has_deviations:
            return Badge(WARN, _("With deviations"))
        if self.result:
            return self.result.badge
        return BADGES[MISSING] if self.state == MISSING else Badge(PLAIN, _("Optional"))


@dataclass(frozen=True)
class Requirement:
    label: str
    criterion: str
    value: str
    state: str

    @property
    def badge(self) -> Badge:
        return Badge(PLAIN, _("Cannot be assessed")) if self.state == MISSING else BADGES[self.state]


def _within(label: str, value: Decimal | None, percent: float, proven: bool = True) -> Requirement:
    """A value that is not `proven` can fail its limit, but cannot pass it."""
    limit = Decimal(str(percent))
    state = MISSING if value is None else FAILED if value > limit else PASSED if proven else MISSING
    return Requirement(label, f"≤ {quantity(limit, '%')}", beside(value, "%", limit), state)


class Assessment:
    def __init__(self, study: Study, results: Iterable[SamplerResult] | None = None) -> None:
        self.study = study
        results = list(study.results.all() if results is None else results)
        self.sources = reworking.sources_of(results)
        self.current = {one.test: one for one in results if one.is_current}
        self.set_aside = [one for one in results if not one.is_current]
        self.budget = Budget({test: one.evaluation for test, one in self.current.items()})
        self.members = {name: Assessment(one) for name in ("lower", "upper") if (one := getattr(study, name))}
        self.lines = [self._line(one) for one in procedures(study.terms).values()]

    def _line(self, procedure: Procedure) -> Line:
        if result := self.current.get(procedure.key):
            return Line(procedure, result, result.verdict, bool(self._deviations_of(result)))
        return Line(procedure, None, NOT_NEEDED if procedure.optional or self.members else MISSING)

    @cached_property
    def expanded(self) -> Decimal | None:
        """At level 2, the largest of the homologues', each with any larger component of the analyte's own tests."""
        # An older result counted only in a complete budget of its own, and keeps that effect.
        own = Budget({test: result.evaluation for test, result in self.current.items() if not result.is_older})
        borrowed = [member.budget.expanded_with(own.derived) for member in self.members.values()]
        known = [one for one in (self.budget.expanded, *borrowed) if one is not None]
        return None if None in borrowed else max(known, default=None)

    @property
    def budget_is_proven(self) -> bool:
        """Whether every test that feeds the budget is on file or omitted, and shows something."""
        own = all(line.state != MISSING for line in self.lines if line.procedure.feeds_budget)
        return own and all(member.budget_is_proven for member in self.members.values())

    def _shelf_life(self) -> list[Requirement]:
        """The result keeps its verdict, but is in no budget, so a limit narrowed since must be applied here."""
        result, percent = self.current.get(SHELF_LIFE.key), self.study.high_range_percent
        if not result or result.verdict != PASSED or (error := result.evaluation["findings"][0])["limit"] <= percent:
            return []
        return [_within(_("Shelf life, by the present limit (6.2.4)"), Decimal(str(error["value"])), percent)]

    def _member(self, name: str, label: str) -> Requirement:
        member, fault = self.members[name], member_fault(self.study, name)
        state = MISSING if fault else member.verdict
        return Requirement(label, _("Passes at level 1"), fault or str(member.study), state)

    @cached_property
    def requirements(self) -> list[Requirement]:
        """Those beyond the single tests."""
        sides = {"lower": _("Lower homologue (8.1)"), "upper": _("Upper homologue (8.1)")}
        ranges = {
            _("Expanded uncertainty, 0.1 to 0.5 LV (6.3.3)"): self.study.low_range_percent,
            _("Expanded uncertainty, 0.5 to 2 LV (6.3.3)"): self.study.high_range_percent,
        }
        return [
            *(self._member(name, sides[name]) for name in self.members),
            *(_within(label, self.expanded, limit, self.budget_is_proven) for label, limit in ranges.items()),
            *self._shelf_life(),
        ]

    @property
    def verdict(self) -> str:
        return overall([*(one.state for one in self.lines), *(one.state for one in self.requirements)])

    def _named(self, state: str) -> list[str]:
        tests = [_(one.procedure.label) for one in self.lines if one.state == state]
        return tests + [one.label for one in self.requirements if one.state == state]

    @property
    def failed(self) -> list[str]:
        return self._named(FAILED)

    @property
    def missing(self) -> list[str]:
        return self._named(MISSING)

    @property
    def omissions(self) -> list[SamplerResult]:
        return [one for one in self.current.values() if one.verdict == OMITTED]

    def _off_plateau(self, result: SamplerResult) -> list[str]:
        tested = self.current.get(VELOCITY.key)
        if not tested or tested.verdict != PASSED or result is tested:
            return []
        low, high = tested.data["lowest"], tested.data["highest"]
        speeds = {row["air"]["velocity"] for row in result.evaluation.get("series", ()) if "air" in row}
        text = _("The air velocity of %s is outside the working range.")
        return [text % quantity(speed, "m/s") for speed in sorted(speeds) if not low <= speed <= high]

    def _high_blank(self, result: SamplerResult) -> list[str]:
        """The study's blank has its own verdict. One that a test brings along is held against 6.3.2.3 here."""
        if result.is_older or "recovery_percent" not in result.data or "blank" in result.evaluation["taken"]:
            return []
        if Decimal(str(result.data["blank"])) < self.study.terms.least_uptake / 10:
            return []
        return [_("Its own blank of %s is too high for 6.3.2.3.") % quantity(result.data["blank"], "ng")]

    def _omitted_failure(self, result: SamplerResult) -> list[str]:
        failed = any(earlier.test == result.test and earlier.verdict == FAILED for earlier in self.set_aside)
        return [_("It is omitted, although a result that failed is on file.")] * (failed and result.verdict == OMITTED)

    def _deviations_of(self, result: SamplerResult) -> list[str]:
        across_tests = (self._off_plateau, self._high_blank, self._omitted_failure)
        return [*result.evaluation.get("deviations", ()), *(text for find in across_tests for text in find(result))]

    @property
    def showing_nothing(self) -> list[SamplerResult]:
        return [line.result for line in self.lines if line.result and line.state == MISSING]

    @cached_property
    def outdated(self) -> list[str]:
        """What its results were judged with that is no longer the study's. Tests that share a figure share a line."""
        tests: dict[str, list[str]] = {}
        for result in filter(None, (line.result for line in self.lines)):
            for sentence in reworking.outdated(self.study, result, self.sources):
                tests.setdefault(sentence, []).append(result.label)
        text = _("%(figure)s Used by: %(tests)s.")
        own = [text % {"figure": sentence, "tests": "; ".join(labels)} for sentence, labels in tests.items()]
        borrowed = (member.study for member in self.members.values() if member.outdated)
        return own + [_("%s rests on outdated figures.") % study for study in borrowed]

    @cached_property
    def deviations(self) -> list[str]:
        found = [
            f"{one.label}: {' '.join(texts)} {one.note}".strip()
            for one in self.current.values()
            if (texts := self._deviations_of(one))
        ]
        if self.study.has_wider_limits:
            found.append(_("A limit is wider than that of EN 482: %s") % self.study.limits_reason)
        reserved = (one.study for one in self.members.values() if one.deviations or one.omissions)
        return found + [_("%s has deviations or omitted tests.") % study for study in reserved]

    @property
    def conclusion(self) -> Badge:
        if self.verdict == FAILED:
            return Badge(BAD, _("Requirements not met"))
        if self.verdict == MISSING:
            if any(assessment.showing_nothing for assessment in (self, *self.members.values())):
                return Badge(WARN, _("Cannot be assessed"))
            return Badge(PLAIN, _("Incomplete"))
        if self.deviations or self.omissions:
            return Badge(WARN, _("Met, with reservations"))
        return Badge(GOOD, _("Requirements met"))

    @property
    def standing(self) -> str:
        """The conclusion with the expanded uncertainty, for use in a sentence."""
        if self.expanded is None:
            return f"“{self.conclusion}”"
        return f"“{self.conclusion}” ({beside(self.expanded, '%', self.study.high_range_percent)})"

    def components(self) -> list[Values]:
        """Those that have a value or need one, as standard uncertainties."""
        sources = {"derived": self.budget.derived, "stated": self.budget.stated}
        rows = [
            vars(one) | {name: own[one.key].sqrt() if one.key in own else None for name, own in sources.items()}
            for one in COMPONENTS
        ]
        needed = {one.key for one in self.budget.missing}
        return [row for row in rows if row["key"] in needed or any(row[name] is not None for name in sources)]

    def as_data(self) -> Values:
        budget = {
            "unit": "%",
            "components": self.components(),
            "missing": [one.key for one in self.budget.missing],
            "totals": self.budget.totals or None,
            "stated_totals": self.budget.stated_totals or None,
        }
        tests = {one.procedure.key: {"state": one.state, "result": one.result and one.result.pk} for one in self.lines}
        return {
            "verdict": self.verdict,
            "conclusion": str(self.conclusion),
            "level": self.study.level,
            "expanded_percent": plain(self.expanded),
            "tests": tests,
            "requirements": [vars(one) for one in self.requirements],
            "deviations": self.deviations,
            "shows_nothing": {result.test: result.evaluation["unfinished"] for result in self.showing_nothing},
            "outdated": self.outdated,
            "budget": plain(budget),
        }


def beside(value: Decimal | float | None, unit: str, limit: Decimal | float) -> str:
    """With enough digits to tell it from its limit."""
    return "–" if value is None else f"{show(value, 3, limit)}\u00a0{unit}".strip()
