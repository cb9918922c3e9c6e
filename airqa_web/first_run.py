"""The checklist that leads a manager from an empty installation to a first report."""

from dataclasses import dataclass
from typing import Any

from django.db.models import F
from django.http import HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from apps.accounts.models import User
from apps.analysers.models import Analyser, AnalyserModel
from apps.calibrations.models import Check
from apps.core import audit
from apps.core.access import MANAGERS, PageRequest, allow
from apps.core.models import Network
from apps.metrology.uncertainty.budget import STANDARDS
from apps.reports.models import Report
from apps.sites.models import Site


@dataclass(frozen=True)
class Step:
    done: bool
    title: str
    hint: str
    url: str  # empty while an earlier step is needed first
    other: tuple[str, str] | None = None  # a second link: label and address


def _register_steps(user: User, network: Network, analyser: Analyser | None) -> list[Step]:
    site = Site.objects.values_list("code", flat=True).first()
    return [
        Step(
            bool(network.operator), _("Name the operator"), _("Reports print it as their issuer."), reverse("network")
        ),
        Step(
            bool(user.email), _("Give your email address"), _("Alerts go there."), reverse("user-edit", args=[user.pk])
        ),
        Step(
            bool(site),
            _("Add a site"),
            _("A code, a name and a time zone will do."),
            reverse("site-add"),
            None if site else (_("Or import sites and analysers"), reverse("import-add", args=["register"])),
        ),
        Step(
            bool(analyser),
            _("Add an analyser"),
            _("Date its installation before its oldest check."),
            f"{reverse('analyser-add')}?site={site}" if site else "",
        ),
    ]


def _evidence_steps(analyser: Analyser | None) -> list[Step]:
    def page(name: str, *more: str) -> str:
        return reverse(name, args=[analyser.code, *more]) if analyser else ""

    checked = Check.objects.filter(state=Check.State.CURRENT)
    charted = checked.order_by().values_list("analyser__code", flat=True)[:1]
    chart = next(((_("See the control chart"), reverse("analyser-charts", args=[code])) for code in charted), None)
    has_models = analyser and AnalyserModel.objects.filter(standard=analyser.standard).exists()
    add_model = f"{reverse('model-add')}?standard={analyser.standard}" if analyser else ""
    return [
        Step(
            bool(chart),
            _("Import your past checks"),
            _("Your own spreadsheet will do. Checks that are not on record show as overdue."),
            reverse("import-add", args=["checks"]) if analyser else "",
            chart,
        ),
        Step(
            bool(analyser and analyser.model_id),
            _("Choose the analyser's model") if has_models else _("Add the analyser's model"),
            _("The uncertainty budget needs the figures of its type-approval certificate. They can follow later."),
            page("analyser-edit") if has_models else add_model,
        ),
        Step(
            Report.objects.filter(kind="suitability", state=Report.State.READY).exists(),
            _("Issue a suitability report"),
            _("The PDF lists whatever evidence is still missing."),
            page("analyser-report-add", "suitability") if analyser and analyser.standard in STANDARDS else "",
        ),
    ]


def _end(actor: User | None, network: Network) -> None:
    network.first_run_over = True
    audit.save(actor, network)


def panel(user: User, subject: None) -> dict[str, Any] | None:
    if not user.is_manager or (network := Network.get()).first_run_over:
        return None
    # The steps are about one analyser: the one that has come furthest.
    analyser = Analyser.objects.exclude(site=None).order_by(F("model").asc(nulls_last=True), "pk").first()
    steps = _register_steps(user, network, analyser) + _evidence_steps(analyser)
    left = [step for step in steps if not step.done]
    if not left:
        _end(None, network)  # so that later visits need not work the steps out
        return None
    return {"steps": steps, "next": left[0], "done": len(steps) - len(left)}


@allow(MANAGERS)
@require_POST
def dismiss(request: PageRequest) -> HttpResponse:
    _end(request.user, Network.get())
    return redirect("dashboard")
