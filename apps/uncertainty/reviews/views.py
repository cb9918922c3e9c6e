from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext as _

from apps.core import audit
from apps.core.access import MANAGERS, PEOPLE, PageRequest, allow
from apps.core.forms import form_page, posted
from apps.core.tables import Table, table_page
from apps.core.way_back import reason_page
from apps.sites.objectives.selectors import all_sets
from apps.uncertainty import presentation, tables
from apps.uncertainty.filters import ReviewFilter
from apps.uncertainty.forms import SignOffForm
from apps.uncertainty.models import SignOff
from apps.uncertainty.reviews import services
from apps.uncertainty.reviews.selectors import beside, reviews_for
from apps.uncertainty.selectors import work_on
from apps.uncertainty.views import shown


@allow(PEOPLE)
def reviews(request: PageRequest) -> HttpResponseBase:
    sets = list(all_sets())
    return table_page(
        request,
        reviews_for(request.user),
        tables.review_columns(sets),
        title=_("Yearly reviews"),
        intro=_("Each installation's budget from one year's own records (9.9), against every set of objectives."),
        empty=_("No reviews yet. The scheduler opens one for each installed CO or benzene analyser."),
        filterset=ReviewFilter,
        template="uncertainty/budgets.html",
        sets=sets,
    )


@allow(PEOPLE)
def review(request: PageRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(reviews_for(request.user), pk=pk)
    versions = found.installation.budgets.filter(review_year=found.year)
    earlier = versions.exclude(pk=found.budget_id).select_related("site").reverse()[:20]
    context = {
        "title": str(found),
        "intro": f"{found.site} · {found.period_text} · {found.checks_text}",
        "crumbs": [(_("Yearly reviews"), reverse("reviews")), (found.analyser, found.analyser.get_absolute_url())],
        "review": found,
        "sign_offs": SignOff.objects.filter(budget__in=versions).select_related("signed_by", "budget").reverse(),
        "withdrawals": audit.removals(SignOff, budget__in=list(versions.values_list("pk", flat=True))).reverse(),
        "others": Table(tables.REVIEWS, list(beside(request.user, found))),
        "earlier": Table(tables.HISTORY, list(earlier)),
        "poll": reverse("review-state", args=[found.installation_id]),
        **work_on("installation", found.installation_id),
    }
    return render(request, "uncertainty/review.html", context | shown(found.budget))


@allow(MANAGERS)
def sign_off(request: PageRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(reviews_for(request.user), pk=pk)
    if request.method == "GET" and found.is_over:
        found = services.review_year(found.installation, found.year)
    form, budget = SignOffForm(initial={"budget": found.budget_id}, **posted(request)), found.budget
    return form_page(
        request,
        form,
        lambda: services.sign_off(request.user, found, **form.cleaned_data),
        title=_("Sign off: %s") % found,
        intro=f"{budget} · {presentation.summary(budget)}. {presentation.missing_text(budget)}",
        crumbs=[(_("Yearly reviews"), reverse("reviews"))],
        submit=_("Sign off"),
        cancel=found.get_absolute_url(),
    )


@allow(MANAGERS)
def withdraw_sign_off(request: PageRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(reviews_for(request.user), pk=pk)
    return reason_page(
        request,
        lambda reason: services.withdraw_sign_off(request.user, found, reason),
        found.get_absolute_url(),
        title=_("Withdraw the sign-off: %s") % found,
        intro=_("The review then needs to be signed off again."),
        done=_("The sign-off is withdrawn."),
        crumbs=[(_("Yearly reviews"), reverse("reviews"))],
    )
