from collections.abc import Callable
from functools import partial
from typing import Any
from uuid import UUID

from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.analysers.models import Analyser
from apps.analysers.parts import Viewpoint
from apps.core.access import MANAGERS, PEOPLE, STAFF, PageRequest, allow
from apps.core.display import quantity
from apps.core.forms import ReasonForm, form_page, posted
from apps.core.tables import Table, table_page
from apps.core.way_back import reason_page
from apps.metrology.surveillance.failures import CLOSED
from apps.metrology.surveillance.weeks import ENOUGH_HOURS
from apps.schedule.selectors import reminders_for
from apps.schedule.tables import REMINDERS
from apps.surveillance import parts, presentation, selectors, tables
from apps.surveillance.forms import DetailsForm, FunctionForm, ParallelForm, RemedyForm
from apps.surveillance.position import position, unassessed_weeks
from apps.surveillance.services import annual, monitors, obligations

RECENT_WEEKS = 10


def _monitor(request: PageRequest, code: str) -> Analyser:
    return get_object_or_404(selectors.monitors_for(request.user), code=code)


def _home(analyser: Analyser) -> str:
    return reverse("monitor", args=[analyser.code])


def _within(analyser: Analyser) -> dict[str, Any]:
    return {"crumbs": [*analyser.crumbs_within, (_("Surveillance"), _home(analyser))], "cancel": _home(analyser)}


@allow(PEOPLE)
def monitor_list(request: PageRequest) -> HttpResponseBase:
    empty = _("There is no stack monitor yet. Add an analyser with the method ISO 14385-2.")
    rows = selectors.monitors_for(request.user)
    return table_page(request, rows, tables.MONITORS, title=_("Stack monitors"), empty=empty)


@allow(PEOPLE)
def monitor(request: PageRequest, code: str) -> HttpResponse:
    user, analyser = request.user, _monitor(request, code)
    viewpoint = Viewpoint.of(user)
    functions = [parts.function_as_seen(viewpoint, row) for row in parts.functions_for(user).filter(analyser=analyser)]
    recent_weeks = parts.weeks_for(user).filter(analyser=analyser)[:RECENT_WEEKS]
    in_force = selectors.current_functions(analyser).last()
    found, today = position(analyser), timezone.localdate(timezone=analyser.zone)
    owed = list(reminders_for(user).filter(subject=f"monitor-{analyser.pk}"))
    context = {
        "title": _("Surveillance"),
        "subject": analyser,
        "facts": presentation.monitor_facts(analyser),
        "in_force": in_force,
        "functions": Table(tables.function_columns(user, in_force), functions),
        "tests": Table(tables.TESTS, selectors.wholes(selectors.tests_for(user).filter(analyser=analyser))),
        "weeks": Table(tables.RECENT_WEEKS, [parts.week_as_seen(viewpoint, week) for week in recent_weeks]),
        "counted": found.counted_weeks,
        "unassessed": unassessed_weeks(analyser, found, today)
        if analyser.in_service and not analyser.elsewhere
        else None,
        "enough_hours": ENOUGH_HOURS,
        "owed": Table(REMINDERS[:-1], owed),
        "called_for": [reminder for reminder in owed if reminder.kind in reminder.CALLED_FOR],
    }
    return render(request, "surveillance/monitor.html", context)


@allow(PEOPLE)
def weeks(request: PageRequest, code: str) -> HttpResponseBase:
    analyser = _monitor(request, code)
    rows = parts.weeks_for(request.user).filter(analyser=analyser)
    title, empty = _("Weekly range check of %s") % code, _("No readings fall under a calibration function yet.")
    as_seen = partial(parts.week_as_seen, Viewpoint.of(request.user))
    return table_page(
        request, rows, tables.WEEKS, title=title, empty=empty, as_seen=as_seen, crumbs=_within(analyser)["crumbs"]
    )


@allow(MANAGERS)
def details(request: PageRequest, code: str) -> HttpResponse:
    analyser = _monitor(request, code)
    form = DetailsForm(initial=monitors.details_of(analyser), **posted(request))

    def save() -> str:
        given = dict(form.cleaned_data)
        reason = given.pop("reason")
        return _home(monitors.set_details(request.user, analyser, given, reason))

    return form_page(request, form, save, title=_("Details of %s") % code, done=_("Saved."), **_within(analyser))


@allow(MANAGERS)
def function(request: PageRequest, code: str = "", pk: UUID | None = None) -> HttpResponse:
    old = get_object_or_404(parts.functions_for(request.user), pk=pk) if pk else None
    analyser = old.analyser if old else _monitor(request, code)
    form = FunctionForm(analyser, old, **posted(request))
    return form_page(
        request,
        form,
        lambda: monitors.add_function(request.user, form.function()),
        title=(_("Correct a calibration function of %s") if old else _("New calibration function of %s")) % analyser,
        intro=_("y = a + b x, from a calibration by ISO 14385-1. x is the monitor's uncorrected signal, in its unit."),
        done=_("Saved. The weeks from then on are being counted again."),
        **_within(analyser),
    )


def _with_reason(request: PageRequest, record: Any, act: Callable[..., Any], title: str, intro: str) -> HttpResponse:
    form = ReasonForm(**posted(request))

    def save() -> Any:
        act(request.user, record, form.cleaned_data["reason"])
        return record

    return form_page(request, form, save, title=title, intro=intro, done=_("Saved."), **_within(record.analyser))


@allow(MANAGERS)
def withdraw_function(request: PageRequest, pk: UUID) -> HttpResponse:
    found = get_object_or_404(parts.functions_for(request.user), pk=pk)
    intro = _("It stays on file. The function before it applies in its place.")
    return _with_reason(request, found, monitors.withdraw_function, _("Withdraw: %s") % found, intro)


@allow(STAFF)
def record(request: PageRequest, code: str = "", pk: UUID | None = None) -> HttpResponse:
    tests = selectors.tests_for(request.user)
    old = get_object_or_404(tests, pk=pk) if pk else None
    analyser = old.analyser if old else _monitor(request, code)
    form = ParallelForm(analyser, old, tests.filter(analyser=analyser).first(), **posted(request))

    def save() -> Any:
        given = form.cleaned_data
        return annual.record_test(request.user, analyser, form.given(), given["id"], old, given.get("reason", ""))[0]

    title = (_("Correct the parallel measurements of %s") if old else _("Parallel measurements on %s")) % analyser
    intro = _("At least five must be valid. Take more, in case one is an outlier.")
    return form_page(request, form, save, title=title, intro=intro, submit=_("Evaluate and save"), **_within(analyser))


@allow(PEOPLE)
def test_page(request: PageRequest, pk: UUID) -> HttpResponse:
    test = get_object_or_404(selectors.tests_for(request.user), pk=pk)
    (whole,) = selectors.wholes([test])
    checks, top = test.analyser.method.checks, selectors.extension_of(whole)
    failure = position(test.analyser).failure_of(test)
    context = presentation.context(whole) | {
        "title": str(test),
        "crumbs": _within(test.analyser)["crumbs"],
        "figure": presentation.figure(test),
        "parts": [(checks[kind], whole.parts.get(kind), whole.idle_parts.get(kind)) for kind in selectors.PARTS],
        "failure": failure,
        "still_owed": obligations.failure_text(failure) if failure and failure.state != CLOSED else "",
        "fallen_extension": test.extensions.filter(state=test.State.WITHDRAWN).last(),
        "extends_to": top and quantity(top, test.terms["unit"], 5),
    }
    return render(request, "surveillance/test.html", context)


@allow(STAFF)
def withdraw_test(request: PageRequest, pk: UUID) -> HttpResponse:
    found = get_object_or_404(selectors.tests_for(request.user), pk=pk)
    intro = _("It stays on file but no longer counts. An extension of the valid range falls with it.")
    return _with_reason(request, found, annual.withdraw_test, _("Withdraw: %s") % found, intro)


@allow(STAFF)
def remedy(request: PageRequest, pk: UUID) -> HttpResponse:
    test = get_object_or_404(selectors.tests_for(request.user), pk=pk)
    form = RemedyForm(test, test.remedies.filter(state=selectors.CURRENT).first(), **posted(request))
    return form_page(
        request,
        form,
        lambda: annual.record_remedy(request.user, test, **form.cleaned_data),
        title=_("Cause and remedy: %s") % test,
        intro=_("The failure is closed once a new calibration function is in force from this remedy or later (7.5)."),
        done=_("Saved."),
        **_within(test.analyser) | {"cancel": test.get_absolute_url()},
    )


@allow(MANAGERS)
def extend(request: PageRequest, pk: UUID) -> HttpResponse:
    found = get_object_or_404(selectors.tests_for(request.user), pk=pk)
    intro = _("From the end of this test, the range reaches its highest valid value. The function stays the same.")
    return _with_reason(request, found, annual.extend_range, _("Extend the valid range of %s") % found.analyser, intro)


@allow(STAFF)
def withdraw_remedy(request: PageRequest, pk: UUID) -> HttpResponse:
    test = get_object_or_404(selectors.tests_for(request.user), pk=pk)
    return reason_page(
        request,
        lambda reason: annual.withdraw_remedy(request.user, test, reason),
        test.get_absolute_url(),
        title=_("Withdraw the cause and remedy: %s") % test,
        intro=_("They stay on file but no longer count, so the failure is open until they are recorded again."),
        done=_("The cause and remedy are withdrawn."),
        crumbs=_within(test.analyser)["crumbs"],
    )
