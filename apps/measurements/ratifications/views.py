from datetime import timedelta

from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.analysers.selectors import analyser_or_404
from apps.core.access import MANAGERS, PEOPLE, PageRequest, allow
from apps.core.forms import posted
from apps.measurements.clock import standard_time
from apps.measurements.ratifications import columns, selectors, services
from apps.measurements.ratifications.forms import RatifyForm
from apps.measurements.views.review import _form_page, _listing


@allow(PEOPLE)
def ratifications(request: PageRequest, of: str, code: str) -> HttpResponseBase:
    rows, empty = selectors.ratifications_for(request.user), _("A manager ratifies a period after reviewing it.")
    return _listing(request, of, code, rows, columns.RATIFICATIONS, title=_("Ratifications"), empty=empty)


@allow(MANAGERS)
def ratify(request: PageRequest, code: str) -> HttpResponse:
    analyser = analyser_or_404(request.user, code)
    yesterday = str(timezone.now().astimezone(standard_time(analyser.site)).date() - timedelta(days=1))
    initial = {"first_day": request.GET.get("from"), "last_day": min(request.GET.get("to", yesterday), yesterday)}
    return _form_page(
        request,
        analyser,
        RatifyForm(**posted(request), initial=initial),
        lambda **given: services.ratify(request.user, analyser, **given),
        title=_("Ratify a period"),
        intro=_("These days count as verified. If a value in them changes, that lapses and an alert tells you."),
        submit=_("Ratify"),
        done=_("The period is ratified."),
    )
