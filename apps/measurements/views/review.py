"""A manager's judgements on data, and their lists."""

from functools import partial
from typing import Any
from urllib.parse import urlencode

from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext as _

from apps.analysers.models import Analyser
from apps.analysers.parts import Viewpoint
from apps.analysers.selectors import analyser_or_404
from apps.analysers.tables import within
from apps.core.access import MANAGERS, PEOPLE, PageRequest, allow
from apps.core.forms import ReasonForm, form_page, posted
from apps.core.tables import Column, table_page
from apps.core.trail.reasons import reason_for
from apps.faults.selectors import stretches_for
from apps.measurements import parts, selectors
from apps.measurements.forms import FeedForm, FlagForm
from apps.measurements.models import Feed, FlaggedSpan
from apps.measurements.services import review
from apps.measurements.views import columns
from apps.measurements.views.scope import Scope, scope_or_404


def _listing(request: PageRequest, scope: Scope, rows: Any, shown: list[Column], **text: Any) -> HttpResponseBase:
    back = [(_("Back to the plot"), scope.url("data"))]
    return table_page(request, rows, within(scope.subject, shown), buttons=back, **text, **scope.context())


@allow(PEOPLE)
def flags(request: PageRequest, of: str, code: str) -> HttpResponseBase:
    scope, user = scope_or_404(request, of, code), request.user
    rows = selectors.flags_for(user).annotate(lifting_reason=reason_for(FlaggedSpan, "flaggedspan.lifted"))
    return _listing(
        request,
        scope,
        scope.own(rows, parts.flags_at),
        [*columns.flag_columns(user, None), columns.WHY_LIFTED],
        title=_("Flags"),
        empty=_("A manager flags a span on the plot."),
        as_seen=partial(parts.flag_as_seen, Viewpoint.of(user)),
    )


@allow(PEOPLE)
def suspect_periods(request: PageRequest, of: str, code: str) -> HttpResponseBase:
    scope = scope_or_404(request, of, code)
    rows, empty = scope.own(stretches_for(request.user).reverse()), _("No fault has put data in doubt.")
    return _listing(request, scope, rows, columns.SUSPECT_PERIODS, title=_("Suspect periods"), empty=empty)


def _form_page(request: PageRequest, analyser: Analyser, form: Any, act: Any, **text: Any) -> HttpResponse:
    """It leads back to the days that the plot was showing."""
    shown = urlencode({name: request.GET[name] for name in ("from", "to") if name in request.GET})
    back = f"{reverse('analyser-data', args=[analyser.code])}?{shown}".rstrip("?")

    def save() -> str:
        act(**form.cleaned_data)
        return back

    crumbs = [(analyser.code, analyser.get_absolute_url()), (_("Data"), back)]
    return form_page(request, form, save, crumbs=crumbs, cancel=back, **text)


@allow(MANAGERS)
def flag(request: PageRequest, code: str) -> HttpResponse:
    analyser = analyser_or_404(request.user, code)
    return _form_page(
        request,
        analyser,
        FlagForm(**posted(request), analyser=analyser),
        lambda **given: review.flag_span(request.user, analyser, **given),
        title=_("Flag a span"),
        submit=_("Flag the span"),
        done=_("The span is flagged."),
    )


@allow(MANAGERS)
def lift(request: PageRequest, pk: int) -> HttpResponse:
    span = get_object_or_404(selectors.flags_for(request.user), pk=pk)
    return _form_page(
        request,
        span.analyser,
        ReasonForm(**posted(request)),
        lambda reason: review.lift_flag(request.user, span, reason),
        title=_("Lift the flag"),
        intro=f"{columns.standard(span, span.start)} – {columns.standard(span, span.end)}: {span.reason}",
        submit=_("Lift"),
        done=_("The flag is lifted. It stays on file."),
    )


@allow(MANAGERS)
def settings(request: PageRequest, code: str) -> HttpResponse:
    analyser = analyser_or_404(request.user, code)
    return _form_page(
        request,
        analyser,
        FeedForm(**posted(request), instance=Feed.objects.filter(analyser=analyser).first()),
        lambda **given: review.configure(request.user, analyser, **given),
        title=_("Data settings"),
        intro=_("Drift correction applies to all raw readings. A ratification lapses if its values change."),
        done=_("Saved."),
    )
