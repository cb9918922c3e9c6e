from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext as _

from apps.calibrations import selectors, tables
from apps.calibrations.filters import NonConformityFilter
from apps.calibrations.services.nonconformities import close_by_decision
from apps.core.access import MANAGERS, PEOPLE, PageRequest, allow
from apps.core.forms import ReasonForm, form_page, posted
from apps.core.tables import table_page


@allow(PEOPLE)
def nonconformities(request: PageRequest) -> HttpResponseBase:
    return table_page(
        request,
        selectors.nonconformities_for(request.user).select_related("fault", "closure"),
        tables.NONCONFORMITIES,
        title=_("Non-conformities"),
        intro=_("Each failed check has a number. Those of one cause make up one fault."),
        crumbs=[(_("Faults"), reverse("faults"))],
        empty=_("None. One opens by itself when a check calls for action."),
        filterset=NonConformityFilter,
    )


@allow(MANAGERS)
def close(request: PageRequest, pk: int) -> HttpResponse:
    one = get_object_or_404(selectors.nonconformities_for(request.user), pk=pk)
    form = ReasonForm(**posted(request))
    return form_page(
        request,
        form,
        lambda: close_by_decision(request.user, one, form.cleaned_data["reason"]),
        title=_("Close %s by decision") % one,
        intro=_(
            "This closes only this failed check, whose remedy is then no longer due. Auditors will read your reason."
        ),
        crumbs=[(one, one.get_absolute_url())],
        submit=_("Close it"),
        cancel=one.get_absolute_url(),
    )
