"""Puts the parts of the suitability report together."""

from dataclasses import asdict
from typing import Any, NamedTuple

from django.utils.translation import gettext as _

from apps.analysers.models import Installation
from apps.analysers.selectors import analyser_facts, model_facts
from apps.calibrations import presentation, requirements
from apps.calibrations.models import Check, NonConformity
from apps.core import audit
from apps.core.times import show_time
from apps.faults.models import Fault
from apps.faults.selectors import remedy_form
from apps.reports.kinds.base import Content
from apps.reports.kinds.suitability import charts, checks, evaluation
from apps.reports.kinds.suitability.findings import Findings
from apps.reports.kinds.suitability.stay import Stay
from apps.reports.models import Report
from apps.sites.selectors import location_facts, sampling_facts


def build(report: Report, installation: Installation) -> Content:
    stay = Stay(installation, report.issued_at or report.requested_at)
    parts = {name: Findings() for name in ("identity", "evaluation", "sampling", "initial", "operation")}
    budget = evaluation.budget_of(stay)
    evaluation.judge(budget, parts["evaluation"])
    features, tests = checks.construction(stay, parts["sampling"]), checks.sampling_tests(stay, parts["sampling"])
    initial = checks.initial_checks(stay, parts["initial"])
    identity, operation = _identity(stay, parts["identity"]), _operation(stay, parts["operation"])
    drawn = charts.drawn(stay, parts["operation"])
    findings, items = Findings.of(parts.values()), [*tests, *initial]
    used = [one for item in items for one in (item.check, *item.failed_before) if one]
    context = {
        **identity,
        **operation,
        **evaluation.shown(budget),
        "stay": stay,
        "parts": parts,
        "findings": findings,
        "conditions": evaluation.conditions(stay, budget),
        "features": features,
        "tests": [item.shown() for item in tests],
        "initial": [item.shown() for item in initial],
        "charts": drawn,
        "warnings": [(one, text) for one in dict.fromkeys(used) for text in one.evaluation.warnings],
    }
    data = {
        "standard": stay.method.name,
        "conclusion": {"state": findings.state, **asdict(findings)},
        "analyser": audit.snapshot(stay.analyser, ("code", "serial_number", "range_max")),
        "model": stay.analyser.model and audit.snapshot(stay.analyser.model),
        "site": audit.snapshot(stay.site),
        "installation": audit.snapshot(installation, ("id", "installed_at", "removed_at")),
        "budget": evaluation.data(budget),
        "sampling_tests": [item.data() for item in tests],
        "initial_checks": [item.data() for item in initial],
        "control_charts": [chart.data for chart in drawn],
        "deviations": [text for _one, text in operation["loosened"]] + [one.text for one in operation["logged"]],
        "gas_flags": operation["gases"],
        "open_nonconformities": [str(failure) for row in operation["faults"] for failure in row.failures],
        "open_faults": [str(row.fault) for row in operation["faults"]],
    }
    rows = [installation, stay.site, stay.analyser, stay.analyser.model, budget, *used, *operation["logged"]]
    rows += operation["flagged"]
    rows += [one.evaluation for one in used] + [one for one, _text in operation["loosened"]]
    rows += [record for row in operation["faults"] for failure in row.failures for record in (failure, failure.record)]
    cited = {*evaluation.cited_checks(budget), *(pk for chart in drawn for pk in chart.record_ids)}
    rests_on = [row for row in rows if row and row.pk]
    return Content(context, data, rests_on, {Check: cited}, findings.conclusion, _contents())


def _contents() -> list[Any]:
    return [
        ("identity", _("Standard, analyser and site")),
        ("conditions", _("Site conditions")),
        ("budget", _("Measurement uncertainty")),
        ("sampling", _("Sampling system")),
        ("checks", _("Checks at installation")),
        ("charts", _("Control charts")),
        ("deviations", _("Deviations and open non-conformities")),
    ]


def _identity(stay: Stay, findings: Findings) -> dict[str, Any]:
    analyser, site, model, installation = stay.analyser, stay.site, stay.analyser.model, stay.installation
    needed = {
        _("The analyser's manufacturer and model (11.2.1 b)"): model,
        _("The analyser's serial number (11.2.1 b)"): analyser.serial_number,
        _("The number of the type-approval certificate (9.2.1)"): model and model.certificate_number,
        _("The site's address or coordinates (11.2.1 b)"): site.address or None not in (site.latitude, site.longitude),
    }
    findings.missing += [label for label, present in needed.items() if not present]
    times = [(_("Installed"), installation.installed_at), (_("Removed"), installation.removed_at)]
    return {
        "analyser_facts": [
            (_("Code"), analyser.code),
            *analyser_facts(analyser),
            *((label, show_time(at, site.zone)) for label, at in times if at),
        ],
        "model_facts": model_facts(model) if model else [(_("Model"), "")],
        "site_facts": [(_("Code"), site.code), (_("Name"), site.name), *location_facts(site)],
        "sampling_facts": sampling_facts(site),
    }


class OpenFault(NamedTuple):
    fault: Fault
    failures: list[NonConformity]
    figures: str  # of its latest failure
    remedy: str

    @classmethod
    def of(cls, fault: Fault) -> "OpenFault":
        standing = fault.failures.filter(state=NonConformity.State.OPEN).select_related("record__evaluation")
        failures, remedy = list(standing.order_by("opened_at")), remedy_form(fault)
        figures = presentation.headline(failures[-1].record.evaluation) if failures else ""
        return cls(fault, failures, figures, _(remedy[0]) if remedy else "")


def _operation(stay: Stay, findings: Findings) -> dict[str, Any]:
    usual = requirements.unadjusted(stay.analyser)
    loosened = [(one, presentation.adjustment_text(usual, one)) for one in stay.loosened()]
    logged = stay.logged_deviations()
    faults = [OpenFault.of(fault) for fault in stay.open_faults()]
    findings.reservations += [_("Looser than the standard. %s.") % text for _one, text in loosened]
    if logged:
        findings.reservations.append(_("Deviations from the standard in the log book: %d.") % len(logged))
    findings.failed += [
        _("Fault %(name)s is open: %(what)s, %(day)s")
        % {"name": row.fault, "what": row.fault.label, "day": stay.day(row.fault.opened_at)}
        for row in faults
    ]
    flagged = stay.flagged_for_gases()
    gases = [
        _("%(text)s Checks concerned: %(count)d, from %(first)s to %(last)s.")
        % {"text": text, "count": len(own), "first": own[0].day, "last": own[-1].day}
        for text, own in flagged.items()
    ]
    findings.reservations += gases
    return {
        "gases": gases,
        "flagged": {one for own in flagged.values() for one in own},
        "loosened": loosened,
        "logged": logged,
        "faults": faults,
    }
