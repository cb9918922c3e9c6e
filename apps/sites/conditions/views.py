from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise

from apps.core.access import MANAGERS, PEOPLE, PageRequest, allow
from apps.core.forms import ReasonForm, form_page, posted
from apps.sites import services
from apps.sites.conditions.forms import ConditionsForm
from apps.sites.conditions.selectors import conditions_for
from apps.sites.models import Site
from apps.sites.selectors import range_facts, site_or_404

SAVED = _("Saved. The budgets and reviews of that time follow in the background.")


def _way_back(site: Site) -> dict[str, object]:
    url = reverse("site-conditions", args=[site.code])
    crumbs: list[tuple[StrOrPromise, str]] = [*site.crumbs_within, (_("Conditions"), url)]
    return {"crumbs": crumbs, "cancel": url}


@allow(PEOPLE)
def history(request: PageRequest, code: str) -> HttpResponse:
    site = site_or_404(request.user, code)
    entries = sorted(conditions_for(request.user).filter(site=site), key=lambda entry: entry.first_day)[::-1]
    shown = [(entry, range_facts(entry.conditions)) for entry in entries]
    context = {
        "title": _("Conditions at %s") % site.code,
        "intro": _("A budget or yearly review takes those of its own period, and the widest where they changed."),
        "crumbs": site.crumbs_within,
        "site": site,
        "current": [(entry, ranges) for entry, ranges in shown if entry.is_current],
        "ended": [(entry, ranges) for entry, ranges in shown if not entry.is_current],
    }
    return render(request, "sites/conditions.html", context)


@allow(MANAGERS)
def change(request: PageRequest, code: str = "", pk: int | None = None) -> HttpResponse:
    """Record new conditions at the site with this `code`, or correct the entry `pk`."""
    corrects = None if code else get_object_or_404(conditions_for(request.user), pk=pk)
    site = corrects.site if corrects else site_or_404(request.user, code)
    form = ConditionsForm(site, corrects, **posted(request))
    return form_page(
        request,
        form,
        lambda: services.record_conditions(request.user, site, **form.values(), supersedes=corrects),
        title=_("Correct: %s") % corrects if corrects else _("Record a change of conditions"),
        done=SAVED,
        template="core/form.html",
        **_way_back(site),
    )


@allow(MANAGERS)
def withdraw(request: PageRequest, pk: int) -> HttpResponse:
    entry, form = get_object_or_404(conditions_for(request.user), pk=pk), ReasonForm(**posted(request))
    return form_page(
        request,
        form,
        lambda: services.withdraw_conditions(request.user, entry, form.cleaned_data["reason"]),
        title=_("Withdraw: %s") % entry,
        done=SAVED,
        template="core/form.html",
        intro=_("The conditions before it then hold on. The entry stays on file."),
        submit=_("Withdraw"),
        **_way_back(entry.site),
    )
