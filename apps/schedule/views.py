from django.contrib import messages
from django.db.models import Count, QuerySet
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme
from django.utils.translation import gettext as _
from django.utils.translation import ngettext
from django.views.decorators.http import require_POST

from apps.accounts.models import User, with_access
from apps.accounts.services import renew_calendar_key
from apps.analysers.selectors import analysers_for
from apps.analysers.tables import ANALYSER_WITH_STATUS, SITE
from apps.core.access import PEOPLE, STAFF, PageRequest, allow, public
from apps.core.forms import ReasonForm, form_page, posted
from apps.core.models import Network
from apps.core.tables import Table, table_page
from apps.schedule import calendar, selectors, tables
from apps.schedule.filters import AlertFilter, DueFilter, ReminderFilter, in_state
from apps.schedule.models import Alert, AlertKind, Due, Reminder
from apps.schedule.services import alerts

DASHBOARD_ROWS = 12


def _most_urgent(pressing: QuerySet[Alert]) -> list[Alert]:
    """A new analyser owes a dozen checks at once, and those must not hide every other kind of alert."""
    overdue = list(pressing.filter(kind=AlertKind.OVERDUE)[:DASHBOARD_ROWS])
    others = list(pressing.exclude(kind=AlertKind.OVERDUE)[: DASHBOARD_ROWS - min(len(overdue), DASHBOARD_ROWS // 3)])
    shown = [*others, *overdue][:DASHBOARD_ROWS]
    return sorted(shown, key=lambda one: AlertKind.values.index(one.kind))


@allow(PEOPLE)
def dashboard(request: PageRequest) -> HttpResponse:
    user = request.user
    dues, pressing = (selectors.dues_for(user), selectors.open_alerts_for(user).exclude(kind=AlertKind.DUE_SOON))
    columns = [tables.STATE, tables.DAYS_LEFT, tables.check_column(user), ANALYSER_WITH_STATUS, SITE]
    context = {
        "title": _("What needs you today"),
        "network": Network.get(),
        "counts": dues.aggregate(**{s: Count("pk", filter=in_state(s)) for s in ("overdue", "due_soon")}),
        "out_of_control": pressing.filter(kind=AlertKind.OUT_OF_CONTROL)
        .values("analyser")
        .order_by()
        .distinct()
        .count(),
        "in_service": analysers_for(user).filter(out_of_service=False).exclude(site=None).count(),
        "alerts": selectors.add_notes(_most_urgent(pressing)),
        "next_up": Table(columns, list(dues.exclude(in_state(Due.State.OVERDUE))[:DASHBOARD_ROWS])),
        "delivery": selectors.delivery(),
    }
    return render(request, "schedule/dashboard.html", context)


def _reminders(request: HttpRequest, user: User) -> list[Reminder]:
    """Under the filters of the due board. A kind of check that is no kind of reminder leaves none."""
    if not request.GET:
        return selectors.next_reminders(user)
    found = ReminderFilter(request.GET, selectors.reminders_for(user))
    return list(selectors.first_reminders(found.qs)) if found.is_valid() else []


@allow(PEOPLE)
def due_board(request: PageRequest) -> HttpResponseBase:
    others = _reminders(request, request.user) if request.GET.get("page", "1") == "1" else []
    pressing = [one for one in others if one.state != Due.State.OK]
    return table_page(
        request,
        selectors.dues_for(request.user),
        tables.due_columns(request.user),
        title=_("Due board"),
        empty=_("Nothing is due. Checks fall due once an analyser is installed at a site."),
        filterset=DueFilter,
        template="schedule/due_board.html",
        reminders=Table(tables.REMINDERS, pressing or others),
        pressing=pressing,
        more=(_("All of them"), reverse("reminders")),
        buttons=[(_("Add to your calendar"), reverse("calendar"))],
    )


@allow(PEOPLE)
def reminder_list(request: PageRequest) -> HttpResponseBase:
    return table_page(
        request,
        selectors.reminders_for(request.user),
        tables.REMINDERS,
        title=_("Also due"),
        intro=_("Gas certificates and verifications, yearly reviews, and the tests of stack monitors."),
        empty=_("Nothing is due besides checks."),
        filterset=ReminderFilter,
        crumbs=[(_("Due board"), reverse("due"))],
    )


@allow(PEOPLE)
def calendar_page(request: PageRequest) -> HttpResponse:
    if request.method == "POST":
        renew_calendar_key(request.user)
        messages.success(request, _("The old address no longer works."))
        return redirect("calendar")
    address = request.build_absolute_uri(reverse("calendar-feed", args=[request.user.calendar_key]))
    context = {"title": _("Calendar feed"), "address": address, "crumbs": [(_("Due board"), reverse("due"))]}
    return render(request, "schedule/calendar.html", context)


@public
def calendar_feed(request: HttpRequest, key: str) -> HttpResponse:
    """Calendar programs cannot log in, so the address itself is the secret."""
    user = get_object_or_404(User, with_access(), calendar_key=key, role__in=PEOPLE)
    dues = DueFilter(request.GET, selectors.dues_for(user)).qs
    return HttpResponse(calendar.feed(dues, _reminders(request, user)), content_type="text/calendar; charset=utf-8")


@allow(PEOPLE)
def alert_list(request: PageRequest) -> HttpResponseBase:
    unfiltered = not request.GET.get("state")
    return table_page(
        request,
        selectors.with_notes((selectors.open_alerts_for if unfiltered else selectors.alerts_for)(request.user)),
        tables.ALERTS,
        title=_("Open alerts") if unfiltered else _("Alerts"),
        intro=_("An alert stays open until its cause is gone. Acknowledging it stops its escalation."),
        empty=_("No alert is open."),
        filterset=AlertFilter,
        template="schedule/alerts.html",
    )


@allow(PEOPLE)
def alert(request: PageRequest, pk: int) -> HttpResponse:
    noted = selectors.with_notes(selectors.alerts_for(request.user))
    found = get_object_or_404(noted.select_related("acknowledged_by"), pk=pk)
    context = {
        "title": found.title,
        "alert": found,
        "mails": found.notifications.select_related("digest", "recipient").order_by("-pk")[:50],
        "crumbs": [(_("Alerts"), reverse("alerts"))],
    }
    return render(request, "schedule/alert.html", context)


@allow(STAFF)
@require_POST
def acknowledge(request: PageRequest) -> HttpResponse:
    ids = [int(pk) for pk in request.POST.getlist("alert") if pk.isdecimal() and len(pk) < 18]
    note = request.POST.get("note", "").replace("\0", "")[:2000]
    count = alerts.acknowledge(request.user, selectors.alerts_for(request.user).filter(pk__in=ids), note)
    if count or not ids:
        messages.success(request, ngettext("%d alert acknowledged.", "%d alerts acknowledged.", count) % count)
    if left := len(set(ids)) - count:
        text = ngettext(
            "%d alert had been acknowledged or cleared already.",
            "%d alerts had been acknowledged or cleared already.",
            left,
        )
        lost = _("Your note is not kept: %s") % note if note and not count else ""
        messages.warning(request, f"{text % left} {lost}".strip())
    back = request.POST.get("next", "")
    return redirect(back if back.startswith("/") and url_has_allowed_host_and_scheme(back, None) else "alerts")


@allow(STAFF)
def withdraw_acknowledgement(request: PageRequest, pk: int) -> HttpResponse:
    found, form = get_object_or_404(selectors.alerts_for(request.user), pk=pk), ReasonForm(**posted(request))
    page = reverse("alert", args=[pk])

    def save() -> str:
        alerts.withdraw_acknowledgement(request.user, found, form.cleaned_data["reason"])
        return page

    return form_page(
        request,
        form,
        save,
        title=_("Withdraw the acknowledgement"),
        intro=_("The alert waits for someone again, and is mailed to the managers if nobody acknowledges it."),
        crumbs=[(_("Alerts"), reverse("alerts")), (found.title, page)],
        submit=_("Withdraw"),
        cancel=page,
    )
