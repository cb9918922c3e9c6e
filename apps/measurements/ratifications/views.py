from functools import partial
from urllib.parse import urlencode

from django.contrib import messages
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext as _

from apps.analysers.parts import Viewpoint
from apps.analysers.selectors import analyser_or_404
from apps.analysers.tables import within
from apps.core.access import MANAGERS, PEOPLE, PageRequest, allow
from apps.core.forms import ReasonForm, form_page, posted
from apps.core.tables import table_page
from apps.measurements import parts
from apps.measurements.ratifications import services
from apps.measurements.ratifications.columns import plot_url, ratification_columns
from apps.measurements.ratifications.forms import RatifyForm
from apps.measurements.ratifications.selectors import ratifications_for, up_to_date
from apps.measurements.views.scope import scope_or_404


@allow(PEOPLE)
def ratifications(request: PageRequest, of: str, code: str) -> HttpResponseBase:
    scope = scope_or_404(request, of, code)
    return table_page(
        request,
        up_to_date(scope.own(ratifications_for(request.user), parts.ratifications_at)),
        within(scope.subject, ratification_columns(request.user)),
        title=_("Ratifications"),
        as_seen=partial(parts.ratification_as_seen, Viewpoint.of(request.user)),
        empty=_("A manager ratifies a period after reviewing it."),
        buttons=[(_("Back to the plot"), scope.url("data"))],
        **scope.context(),
    )


@allow(MANAGERS)
def ratify(request: PageRequest, code: str) -> HttpResponse:
    analyser = analyser_or_404(request.user, code)
    plotted = {name: request.GET[name] for name in ("from", "to") if name in request.GET}
    back = f"{reverse('analyser-data', args=[analyser.code])}?{urlencode(plotted)}".rstrip("?")
    yesterday = str(services.last_day_over(analyser))
    initial = {"first_day": plotted.get("from"), "last_day": min(plotted.get("to", yesterday), yesterday)}
    form = RatifyForm(**posted(request), initial=initial)

    def save() -> str:
        given = form.cleaned_data
        ratification = services.ratify(request.user, analyser, **given)
        for warning in services.left_out(ratification, given["first_day"], given["last_day"]):
            messages.warning(request, warning)
        return back

    return form_page(
        request,
        form,
        save,
        title=_("Ratify a period"),
        intro=_("These days then count as verified. If a day's data change, that day lapses and an alert tells you."),
        submit=_("Ratify"),
        done=_("The period is ratified."),
        crumbs=[(analyser.code, analyser.get_absolute_url()), (_("Data"), back)],
        cancel=back,
        long_work=True,
    )


@allow(MANAGERS)
def withdraw(request: PageRequest, pk: int) -> HttpResponse:
    ratification = get_object_or_404(ratifications_for(request.user), pk=pk)
    analyser, back, form = ratification.analyser, plot_url(ratification), ReasonForm(**posted(request))

    def save() -> str:
        services.withdraw(request.user, ratification, form.cleaned_data["reason"])
        return back

    intro = _("The data of %s then count as not verified, unless another ratification covers them.")
    return form_page(
        request,
        form,
        save,
        title=_("Withdraw the ratification"),
        intro=intro % ratification,
        submit=_("Withdraw"),
        done=_("The ratification is withdrawn. It stays on file."),
        crumbs=[(analyser.code, analyser.get_absolute_url()), (_("Data"), back)],
        cancel=back,
    )
