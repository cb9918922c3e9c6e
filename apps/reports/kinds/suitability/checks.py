"""11.2.1 d) and e): the sampling system and the checks at installation."""

from dataclasses import dataclass, field
from typing import Any

from django.utils.translation import gettext as _

from apps.calibrations import plots, presentation
from apps.calibrations.models import Check, Verdict
from apps.core.display import BAD, GOOD, PLAIN, WARN, Badge, quantity
from apps.metrology.consequences.dues import DIRECTLY_BEFORE
from apps.metrology.due import REMEDY
from apps.metrology.methods import CheckSpec
from apps.metrology.sampling_system import CONSTRUCTION, Materials
from apps.reports import figures
from apps.reports.kinds.suitability.findings import Findings
from apps.reports.kinds.suitability.stay import Stay
from apps.sites.models import Site

SAMPLING_TESTS = ("sampling_line", "filter_lifetime", "filter", "manifold_pressure", "manifold_efficiency")
# A first filter has not been changed yet; the lifetime test is the proof that 9.3 asks for.
OPTIONAL = ("filter",)
# These say nothing about the station when made in the laboratory.
ON_SITE = ("installation", "data_transmission")


@dataclass
class Item:
    """A required check, and the record that answers for it."""

    spec: CheckSpec
    check: Check | None
    failed_before: list[Check] = field(default_factory=list)
    note: str = ""
    overdue: bool = False

    @property
    def label(self) -> str:
        return _(self.spec.label)

    @property
    def badge(self) -> Badge:
        if self.overdue:
            return Badge(BAD, _("Overdue"))
        if self.check:
            return self.check.badge
        return Badge(PLAIN, _("None yet")) if self.spec.kind in OPTIONAL else Badge(WARN, _("Missing"))

    def shown(self) -> dict[str, Any]:
        if self.check is None:
            return {"item": self}
        evaluation, method = self.check.evaluation, self.check.analyser.method
        points, table = plots.residuals(evaluation), presentation.result_table(method, evaluation.results)
        named = [getattr(self.check, role) for role in self.check.gas_ids]
        return {
            "item": self,
            "check": self.check,
            "gases": [(gas, gas.certificate_on(self.check.day)) for gas in named],
            "lines": presentation.finding_lines(evaluation),
            # Readings by level or step are left to the attached figures.
            "readings": [] if table or self.check.kind != self.spec.kind else presentation.reading_facts(self.check),
            "results": presentation.result_facts(method, evaluation.results),
            "table": table,
            "plot": points and figures.residual_plot(points, method.unit),
            "failed_before": [(one, presentation.headline(one.evaluation)) for one in self.failed_before],
        }

    def data(self) -> dict[str, Any]:
        about: dict[str, Any] = {"kind": self.spec.kind, "clause": self.spec.clause, "record": None}
        if check := self.check:
            judged = {name: getattr(check.evaluation, name) for name in ("verdict", "results", "findings", "warnings")}
            judged["shows_nothing"] = check.shows_nothing
            about["record"] = {"id": check.pk, "performed_at": check.performed_at, "data": check.data, **judged}
        return about


@dataclass(frozen=True)
class Feature:
    label: str
    found: str
    required: str
    clause: str
    badge: Badge


def _judge(item: Item, stay: Stay, findings: Findings) -> None:
    name = f"{item.label} ({item.spec.clause})"
    if item.check is None:
        if item.spec.kind not in OPTIONAL:
            findings.missing.append(name)
        return
    if item.check.shows_nothing:
        parts = {"name": name, "day": item.check.day, "why": item.check.evaluation.why_it_shows_nothing}
        findings.missing.append(_("%(name)s: the record of %(day)s shows nothing. %(why)s") % parts)
        return
    if item.check.verdict == Verdict.ACTION:
        day, figure = stay.day(item.check.performed_at), presentation.headline(item.check.evaluation)
        findings.failed.append(f"{name}, {day}: {figure or item.check.badge}")
    if item.check.kind == item.spec.kind:
        findings.reservations += [f"{item.label}: {warning}" for warning in item.check.evaluation.warnings]


def initial_checks(stay: Stay, findings: Findings) -> list[Item]:
    specs = [spec for spec in stay.method.checks.values() if spec.at_installation and not spec.sampling_system]
    items = [_initial(stay, spec) for spec in sorted(specs, key=lambda spec: spec.kind != "installation")]
    installed_at = stay.installation.installed_at
    for item in items:
        _judge(item, stay, findings)
        if item.check is None or item.check.shows_nothing:
            continue
        first = min(one.performed_at for one in (item.check, *item.failed_before))
        if first > installed_at + DIRECTLY_BEFORE:
            item.note = _("first made %d days after the installation") % (first - installed_at).days
        elif item.spec.kind in ON_SITE and stay.day(item.check.performed_at) < stay.day(installed_at):
            item.note = _("made before the day of the installation")
        if item.note:
            findings.reservations.append(f"{item.label}: {item.note}.")
    return items


def _initial(stay: Stay, spec: CheckSpec) -> Item:
    """Take the first that passed, or else the last that failed, or else the last that shows nothing."""
    checks = stay.own_checks(spec.kind, *spec.satisfied_by)
    failed = checks.filter(verdict=Verdict.ACTION)
    passed = checks.filter(shows_nothing=False).exclude(verdict=Verdict.ACTION)
    early = passed.filter(kind=spec.kind, performed_at__lte=stay.installation.installed_at + DIRECTLY_BEFORE)
    check = early.first() or passed.first() or failed.filter(kind=spec.kind).last()
    check = check or checks.filter(kind=spec.kind).last()
    before = failed.filter(kind=spec.kind, performed_at__lte=check.performed_at).exclude(pk=check.pk) if check else []
    return Item(spec, check, list(before))


def sampling_tests(stay: Stay, findings: Findings) -> list[Item]:
    """The latest of each."""
    items = []
    for spec in (stay.method.checks[kind] for kind in SAMPLING_TESTS):
        if spec.retired or (spec.needs_manifold and not (stay.site.has_manifold and stay.installation.manifold_id)):
            continue
        item, due = Item(spec, stay.latest_test(spec)), stay.due(spec)
        _judge(item, stay, findings)
        counts = item.check is not None and not item.check.shows_nothing
        item.overdue = bool(counts and due and due.day < stay.last_day and due.reason != REMEDY)
        if due and item.overdue:
            item.note = _("out of date; a new one was due on %s") % due.day
            findings.missing.append(f"{item.label} ({spec.clause}): {item.note}")
        elif due and item.check is None:
            item.note = _("due on %s") % due.day
        items.append(item)
    return items


def construction(stay: Stay, findings: Findings) -> list[Feature]:
    site, rules = stay.site, CONSTRUCTION[stay.analyser.standard]
    features = [_material(_("Material of inlet and line"), site.line_material, rules.line, "6.3.1", findings)]
    if not stay.analyser.without_filter:
        features.append(_material(_("Material of the filter"), site.filter_material, rules.filter, "6.3.2", findings))
    if longest := rules.residence_time_s:
        seconds = site.residence_time_s
        found, required = "" if seconds is None else quantity(seconds, "s"), f"≤ {quantity(longest, 's')}"
        features.append(_feature(_("Residence time"), found, required, "6.3.1", (seconds or 0) <= longest, findings))
    return features


def _material(label: str, material: str, rule: Materials, clause: str, findings: Findings) -> Feature:
    named = ", ".join(str(Site.Material(name).label) for name in rule.named)
    required = named if rule.closed else _("Inert, such as: %s") % named
    found = str(Site.Material(material).label) if material else ""
    return _feature(label, found, required, clause, rule.allow(material), findings)


def _feature(label: str, found: str, required: str, clause: str, met: bool | None, findings: Findings) -> Feature:
    parts = {"name": f"{label} ({clause})", "found": found, "required": required}
    if not found:
        findings.missing.append(parts["name"])
        badge = Badge(WARN, _("Missing"))
    elif met is None:
        text = _("%(name)s: %(found)s is not named by the standard, so only the loss tests speak for it.")
        findings.reservations.append(text % parts)
        badge = Badge(WARN, _("Not named"))
    elif met:
        badge = Badge(GOOD, _("Met"))
    else:
        findings.failed.append(_("%(name)s: %(found)s; required: %(required)s") % parts)
        badge = Badge(BAD, _("Not met"))
    return Feature(label, found, required, clause, badge)
