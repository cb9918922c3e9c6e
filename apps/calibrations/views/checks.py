from typing import Any
from uuid import UUID

from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db import transaction
from django.http import Http404, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.views.decorators.http import require_POST

from apps.analysers.models import Analyser
from apps.analysers.selectors import analyser_or_404, narrowed
from apps.analysers.tables import within
from apps.calibrations import plots, presentation, selectors, tables
from apps.calibrations.filters import CheckFilter, OwnCheckFilter
from apps.calibrations.forms import CheckForm
from apps.calibrations.models import Check, Draft, DraftFile, Verdict
from apps.calibrations.requirements import method_in_force
from apps.calibrations.services import checks, drafts
from apps.core import files
from apps.core.access import PEOPLE, STAFF, PageRequest, allow
from apps.core.forms import form_page, posted
from apps.core.tables import table_page
from apps.metrology.errors import InputError
from apps.metrology.inputs import Values
from apps.metrology.methods import DERIVED, CheckSpec
from apps.metrology.numbers import show


@allow(PEOPLE)
def history(request: PageRequest, of: str = "", code: str = "") -> HttpResponseBase:
    rows, subject = narrowed(request.user, selectors.history_for(request.user), of, code)
    return table_page(
        request,
        rows,
        within(subject, tables.CHECKS),
        title=_("Checks"),
        empty=_("No checks yet. Open an analyser and choose “Record a check”."),
        filterset=OwnCheckFilter if subject else CheckFilter,
        subject=subject,
    )


@allow(PEOPLE)
def check(request: PageRequest, pk: UUID) -> HttpResponse:
    record = get_object_or_404(
        selectors.checks_for(request.user).select_related("correction", "nonconformity", "analyser__stored_status"),
        pk=pk,
    )
    method, evaluation = record.analyser.method, record.evaluation
    residuals = plots.residuals(evaluation)
    context = {
        "title": record.label,
        "record": record,
        "crumbs": _crumbs(record),
        "evaluation": evaluation,
        "findings": presentation.findings_table(evaluation),
        "results": presentation.result_facts(method, evaluation.results),
        "result_table": presentation.result_table(method, evaluation.results),
        "readings": presentation.reading_facts(record),
        "compared_with": presentation.context_facts(method, evaluation.context),
        "baseline": selectors.baseline_of(request.user, record),
        "awaits_baseline": selectors.awaits_baseline(record),
        "figure": residuals and plots.residual_figure(residuals, method.unit),
        "earlier": [(one, presentation.headline(one)) for one in record.evaluations.exclude(pk=evaluation.pk)],
        "remedied": record.remedied_faults.all() if record.verdict != Verdict.ACTION else (),
        "attachments": record.attachments.select_related("file"),
    }
    return render(request, "calibrations/check.html", context)


def _crumbs(record: Check) -> list[tuple[Any, str]]:
    analyser = record.analyser
    above = record.site.crumbs_within if record.site else [(_("Analysers"), reverse("analysers"))]
    own = [
        (analyser.code, analyser.get_absolute_url()),
        (_("Checks"), reverse("analyser-checks", args=[analyser.code])),
    ]
    return [*above, *own]


@allow(STAFF)
def choose_kind(request: PageRequest, code: str) -> HttpResponse:
    analyser = analyser_or_404(request.user, code)
    choices = [
        (_(spec.label), spec.clause, reverse("check-add", args=[code, spec.kind]))
        for spec in analyser.method.offered(analyser.on_manifold)
    ]
    context = {"title": _("Record a check"), "intro": analyser.method.name, "crumbs": analyser.crumbs_within}
    return render(request, "core/choose.html", {**context, "choices": choices})


def _draft(request: PageRequest, analyser: Analyser, kind: str) -> Draft | None:
    if "draft" not in request.GET:
        return None
    try:
        return request.user.drafts.filter(pk=request.GET["draft"], analyser=analyser, kind=kind).first()
    except ValidationError:
        raise Http404 from None


def _suggest_levels(form: CheckForm, spec: CheckSpec, context: Values) -> None:
    """As hints only: the concentration that was really applied must be typed."""
    levels = (context.get("initial") and spec.initial_levels_percent) or spec.levels_percent
    for index, percent in enumerate(levels):
        hint = _("about %s") % show(context["range_max"] * percent / 100, 3) if percent else "0"
        form.fields[f"data.levels[{index}].concentration"].widget.attrs["placeholder"] = hint
    for section in (section for section in form.layout if levels and section.rows):
        section.spare_from = len(levels)


def _put_aside(request: PageRequest, form: CheckForm) -> bool:
    """Save the form as a draft and return True, or leave it with the reason why that cannot be done."""
    if form.catch_up():
        return False
    if obstacles := {name: form.errors[name] for name in ("id", "attachments", "left_out") if name in form.errors}:
        # A draft may be incomplete, so the other errors are beside the point.
        form.errors.clear()
        form.errors.update(obstacles)
        return False
    given = form.cleaned_data
    try:
        draft = drafts.save_draft(
            request.user,
            given["id"],
            form.analyser,
            form.spec.kind,
            form.typed(),
            given["attachments"],
            form.files_left_out,
        )
    except InputError as error:
        form.add_input_error(error)
        return False
    messages.success(request, _("The draft is saved. It moves no due date until you record it."))
    if names := ", ".join(str(kept) for kept in draft.files.select_related("file")):
        messages.success(request, _("Files kept with it: %s.") % names)
    return True


@allow(STAFF)
def add_check(request: PageRequest, code: str, kind: str) -> HttpResponse:
    analyser = analyser_or_404(request.user, code)
    method = method_in_force(analyser)
    if kind not in method.checks:
        raise Http404
    spec, draft = method.checks[kind], _draft(request, analyser, kind)
    form = CheckForm(analyser, spec, user=request.user, **posted(request))
    if draft:
        form.resume(draft)
    if "save_draft" in request.POST and _put_aside(request, form):
        return redirect(analyser)
    context = selectors.next_context(analyser, kind)
    if analyser.elsewhere:  # The rest comes from the checks of another site.
        context = {"range_max": context["range_max"]}
    _suggest_levels(form, spec, context)

    @transaction.atomic
    def save() -> Check:
        recorded = checks.record_check(request.user, form.entry())
        drafts.hand_over(request.user, draft.pk if draft else recorded.pk, recorded, form.files_left_out)
        return recorded

    return form_page(
        request,
        form,
        save,
        template="calibrations/check_form.html",
        title=_(spec.label),
        intro=f"{analyser.code} · {method.name}, {spec.clause}",
        crumbs=analyser.crumbs_within,
        submit=_("Record and judge"),
        cancel=analyser.get_absolute_url(),
        guide=spec.guide and _(spec.guide),
        criteria=[(_(c.label), presentation.criterion_text(method, c)) for c in spec.criteria],
        compared_with=presentation.context_facts(method, context),
        sets_baseline=kind == "zero_span" and not analyser.elsewhere and "baseline_span" not in context,
    )


@allow(STAFF)
def correct_check(request: PageRequest, pk: UUID) -> HttpResponse:
    old = get_object_or_404(selectors.checks_for(request.user).exclude(kind__in=DERIVED), pk=pk)
    form = CheckForm(old.analyser, old.spec, user=request.user, **posted(request), corrects=old)
    return form_page(
        request,
        form,
        lambda: checks.record_check(request.user, form.entry()),
        title=_("Correct: %s") % old,
        intro=_("The correction becomes a new record. The old one stays, marked as superseded."),
        crumbs=_crumbs(old),
        submit=_("Record the correction"),
        cancel=old.get_absolute_url(),
    )


@allow(STAFF)
def draft_file(request: PageRequest, pk: int) -> HttpResponseBase:
    return files.download(get_object_or_404(DraftFile, pk=pk, draft__author=request.user).file)


@allow(STAFF)
@require_POST
def discard_draft(request: PageRequest, pk: UUID) -> HttpResponse:
    draft = get_object_or_404(request.user.drafts, pk=pk)
    drafts.discard_draft(request.user, pk)
    return redirect(draft.analyser)
