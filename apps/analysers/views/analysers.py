from collections.abc import Callable
from typing import Any

from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from apps.analysers import forms, selectors, services, tables
from apps.analysers.filters import AnalyserFilter
from apps.analysers.models import Analyser, Installation
from apps.core.access import MANAGERS, PEOPLE, STAFF, PageRequest, allow
from apps.core.forms import Sectioned, form_page, posted
from apps.core.tables import table_page


@allow(PEOPLE)
def analysers(request: PageRequest) -> HttpResponseBase:
    return table_page(
        request,
        selectors.analysers_for(request.user),
        tables.ANALYSERS,
        title=_("Analysers"),
        empty=_("No analysers yet. Once one is installed at a site, its checks fall due."),
        filterset=AnalyserFilter,
        buttons=[(_("Add an analyser"), reverse("analyser-add"))] if request.user.is_manager else [],
    )


@allow(PEOPLE)
def analyser(request: PageRequest, code: str) -> HttpResponse:
    analyser = selectors.analyser_or_404(request.user, code)
    context = {"title": _("Overview"), "subject": analyser, "facts": selectors.analyser_facts(analyser)}
    channels = selectors.analysers_for(request.user).filter(instrument=analyser.instrument_id).exclude(pk=analyser.pk)
    return render(request, "analysers/analyser.html", {**context, "channels": channels})


@allow(MANAGERS)
def add_analyser(request: PageRequest) -> HttpResponse:
    form = forms.NewAnalyserForm(**posted(request), initial={"site": request.GET.get("site")})

    def save() -> Analyser:
        return services.save_analyser(
            request.user, form.instance, form.cleaned_data["site"], form.cleaned_data["installed_at"]
        )

    crumbs = [(_("Analysers"), reverse("analysers"))]
    done = _("The analyser is in the register.")
    return form_page(request, form, save, title=_("Add an analyser"), done=done, crumbs=crumbs, cancel=crumbs[0][1])


def _act(
    request: PageRequest, analyser: Analyser, form: Sectioned, act: Callable[..., Any], **page: Any
) -> HttpResponse:
    """A form about one analyser. `act` gets the cleaned fields, and may return the analyser to show next."""
    selectors.require_writable(request.user, analyser)
    page |= {"crumbs": analyser.crumbs_within, "cancel": analyser.get_absolute_url(), "done": _("Saved.")}
    return form_page(request, form, lambda: act(**form.cleaned_data) or analyser, **page)


@allow(MANAGERS)
def edit_analyser(request: PageRequest, code: str) -> HttpResponse:
    analyser = selectors.analyser_or_404(request.user, code)
    form = forms.AnalyserForm(**posted(request), instance=analyser)
    return _act(
        request, analyser, form, lambda **fields: services.save_analyser(request.user, analyser), title=_("Edit")
    )


@allow(STAFF)
def install(request: PageRequest, code: str) -> HttpResponse:
    analyser = selectors.analyser_or_404(request.user, code)
    return _act(
        request,
        analyser,
        forms.InstallForm(request.user, analyser, **posted(request)),
        lambda **fields: services.install(request.user, analyser, **{"return_to_service": False, **fields}).analyser,
        title=_("Move to another site") if analyser.site else _("Install at a site"),
        intro=_("Its installation checks fall due there. To replace an analyser, use “Swap in a spare” on its page."),
    )


@allow(STAFF)
def swap(request: PageRequest, code: str) -> HttpResponse:
    analyser = selectors.analyser_or_404(request.user, code)
    if (site := analyser.site) is None:
        return redirect("analyser-install", code)
    return _act(
        request,
        analyser,
        forms.SwapForm(analyser, **posted(request)),
        lambda spare, at, reason, return_to_service=False: (
            services.install(request.user, spare, site, at, analyser, reason, return_to_service).analyser
        ),
        title=_("Swap in a spare"),
        intro=_("Records stay with each analyser and with the site. Filter, line and manifold keep their due dates."),
    )


@allow(STAFF)
def remove(request: PageRequest, code: str) -> HttpResponse:
    analyser = selectors.analyser_or_404(request.user, code)
    return _act(
        request,
        analyser,
        forms.TimedForm(analyser, **posted(request)),
        lambda at, reason: services.remove(request.user, analyser, at, reason),
        title=_("Remove from the site"),
        intro=_("It becomes a spare, and owes no checks."),
    )


@allow(STAFF)
def set_service(request: PageRequest, code: str, running: bool) -> HttpResponse:
    analyser = selectors.analyser_or_404(request.user, code)
    change = services.set_in_service if running else services.set_out_of_service
    return _act(
        request,
        analyser,
        forms.TimedForm(analyser, **posted(request)),
        lambda at, reason: change(request.user, analyser, at, reason),
        title=_("Return to service") if running else _("Take out of service"),
        intro=_("An analyser out of service owes no checks. On its return, dates count from the last checks."),
    )


@allow(MANAGERS)
def edit_installation(request: PageRequest, pk: int) -> HttpResponse:
    installation = get_object_or_404(Installation, pk=pk)
    proposed = {"installed_at": request.GET.get("installed_at") or installation.installed_at}
    return _act(
        request,
        installation.analyser,
        forms.InstallationForm(installation, **posted(request), initial=proposed),
        lambda **fields: services.correct_installation(request.user, installation, **fields),
        title=_("Correct the stay at %s") % installation.site.code,
        intro=_("Records follow: each belongs to the site where the analyser was when it was performed."),
    )
