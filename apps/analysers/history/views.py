from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from typing import Any

from django.db.models import QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.html import format_html, format_html_join
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers import selectors, tables
from apps.analysers.history import services
from apps.analysers.history.forms import OutageForm
from apps.analysers.models import Analyser, Installation, Outage
from apps.core.access import PEOPLE, STAFF, PageRequest, allow
from apps.core.forms import ReasonForm, Sectioned, form_page, posted
from apps.core.tables import Column, Table
from apps.core.times import show_time
from apps.metrology.consequences.spans import Span


def _links(links: Iterable[tuple[str, str]], pk: int) -> str:
    targets = ((reverse(name, args=[pk]), label) for label, name in links)
    buttons = format_html_join("", '<a class="button small" href="{}">{}</a>', targets)
    return format_html('<div class="buttons">{}</div>', buttons)


def _stay_actions(user: User, stay: Installation) -> str:
    links = [(_("Correct"), "installation-edit")] if user.is_manager else []
    links.append((_("Withdraw"), "installation-withdraw"))
    if services.is_removal(stay):
        links.append((_("Withdraw the removal"), "removal-withdraw"))
    return _links(links, stay.pk)


def _outage_actions(outage: Outage, elsewhere: Sequence[Span]) -> str:
    links = [(_("Correct"), "outage-edit")]
    if not any(span.overlaps(outage.span) for span in elsewhere):
        links.append((_("Withdraw"), "outage-withdraw"))
    return _links(links, outage.pk)


def _outage_times(outage: Outage, elsewhere: Sequence[Span]) -> tuple[str, str]:
    """Word its beginning and its end. Where those lie at another site, the arrival or the departure stands in."""

    def shown(instant: datetime, just_before: bool = False) -> str:
        return show_time(instant, outage.zone_at(instant - datetime.resolution if just_before else instant))

    part = selectors.own_part(outage, elsewhere)
    start = shown(part.start) if part.start == outage.started_at else _("%s (on arrival)") % shown(part.start)
    if part.ended_at == outage.ended_at:
        return start, shown(part.end) if outage.ended_at else ""
    return start, _("%s (moved on)") % shown(part.end, just_before=True)


def _withdrawn(stays: Iterable[Installation], outages: Iterable[Outage], elsewhere: Sequence[Span]) -> Table:
    rows: list[tuple[Any, ...]] = [
        (_("Installation at %s") % stay.site.code, *(column.value(stay) for column in tables.STAY[:2]), stay)
        for stay in stays
    ]
    rows += [(_("Outage: %s") % outage.reason, *_outage_times(outage, elsewhere), outage) for outage in outages]
    columns = [
        Column(_("Entry"), lambda row: row[0]),
        Column(_("From"), lambda row: row[1], css="nowrap"),
        Column(_("To"), lambda row: row[2], css="nowrap"),
        Column(_("Why it was withdrawn"), lambda row: row[3].withdrawal_reason),
    ]
    return Table(columns, sorted(rows, key=lambda row: row[3].withdrawn_at, reverse=True))


@allow(PEOPLE)
def installations(request: PageRequest, code: str) -> HttpResponse:
    user = request.user
    analyser = selectors.analyser_or_404(user, code)
    elsewhere = selectors.time_elsewhere(user, analyser)
    stays = user.limit(Installation.with_withdrawn.filter(analyser=analyser).select_related("site", "analyser"))
    of_instrument = Outage.with_withdrawn.filter(analyser__instrument=analyser.instrument_id)
    outages = selectors.outages_for(user, of_instrument.select_related("analyser__site"))
    stay_columns = [tables.SITE, *tables.STAY]
    outage_columns = [
        Column(_("From"), lambda outage: _outage_times(outage, elsewhere)[0], css="nowrap"),
        Column(_("To"), lambda outage: _outage_times(outage, elsewhere)[1], css="nowrap"),
        Column(_("Reason"), lambda outage: outage.reason),
    ]
    if user.can_record:
        stay_columns.append(Column(_("Entry"), lambda stay: _stay_actions(user, stay)))
        outage_columns.append(Column(_("Entry"), lambda outage: _outage_actions(outage, elsewhere)))
    context = {
        "title": _("Installations"),
        "subject": analyser,
        "stays": Table(stay_columns, list(stays.filter(withdrawn_at=None).reverse())),
        "outages": Table(outage_columns, list(outages.filter(withdrawn_at=None).reverse())),
        "withdrawn": _withdrawn(stays.exclude(withdrawn_at=None), outages.exclude(withdrawn_at=None), elsewhere),
    }
    return render(request, "analysers/installations.html", context)


def _page(
    request: PageRequest, analyser: Analyser, form: Sectioned, act: Callable[[], object], **page: Any
) -> HttpResponse:
    history = reverse("analyser-installations", args=[analyser.code])

    def save() -> str:
        act()
        # Without the withdrawn stay, the analyser may never have been at any of the user's sites.
        return history if selectors.analysers_for(request.user).filter(pk=analyser.pk) else reverse("analysers")

    crumbs = [*selectors.analyser_or_404(request.user, analyser.code).crumbs_within, (_("Installations"), history)]
    return form_page(request, form, save, template="analysers/put_right.html", crumbs=crumbs, cancel=history, **page)


def _withdrawal_page(request: PageRequest, record: Any, withdraw: Callable[..., object], **page: Any) -> HttpResponse:
    form = ReasonForm(**posted(request))
    page |= {
        "lead": _("Once it is withdrawn:"),
        "submit": _("Withdraw"),
        "done": _("It is withdrawn, and stays on file."),
    }
    return _page(
        request, record.analyser, form, lambda: withdraw(request.user, record, form.cleaned_data["reason"]), **page
    )


def _outage_or_404(user: User, pk: int) -> tuple[Outage, list[Span]]:
    outage = get_object_or_404(selectors.outages_for(user, Outage.with_withdrawn.all()), pk=pk)
    return outage, selectors.time_elsewhere(user, outage.analyser)


def _stay_or_404(user: User, pk: int) -> Installation:
    stays: QuerySet[Installation] = Installation.with_withdrawn.select_related("analyser", "site")
    return get_object_or_404(user.limit(stays), pk=pk)


@allow(STAFF)
def edit_outage(request: PageRequest, pk: int) -> HttpResponse:
    outage, elsewhere = _outage_or_404(request.user, pk)
    part = selectors.own_part(outage, elsewhere)
    form = OutageForm(outage, part, **posted(request))
    beyond = _("Part of this outage lies at another site. A manager can correct that part.")
    return _page(
        request,
        outage.analyser,
        form,
        lambda: services.correct_outage(request.user, outage, **form.correction()),
        title=_("Correct the outage"),
        intro=_("Data capture, due dates and the audit follow. The audit trail keeps the old times."),
        outcomes=[beyond] if part != outage.span else [],
        done=_("The outage is corrected."),
    )


@allow(STAFF)
def withdraw_outage(request: PageRequest, pk: int) -> HttpResponse:
    outage, elsewhere = _outage_or_404(request.user, pk)
    start, end = _outage_times(outage, elsewhere)
    names = {"code": outage.analyser.code, "start": start, "end": end or _("now")}
    return _withdrawal_page(
        request,
        outage,
        services.withdraw_outage,
        title=_("Withdraw the outage"),
        intro=_("For an outage that never was. If only its times are wrong, correct it instead."),
        outcomes=[
            _("%(code)s counts as in service from %(start)s to %(end)s.") % names,
            _("Its readings of that time count again, and its checks were owed."),
        ],
    )


def _without(user: User, stay: Installation) -> list[str]:
    """Say where each analyser will be once the stay is withdrawn."""
    names = {"code": stay.analyser.code, "site": stay.site.code, "time": show_time(stay.installed_at, stay.site.zone)}
    outcomes = [_("%(code)s was not installed at %(site)s on %(time)s.") % names]
    resumed = services.stays_ended_by([stay])
    for earlier in resumed:
        user.require_site(earlier.site_id)
        names = {"code": earlier.analyser.code, "site": earlier.site.code}
        if stay.removed_at:
            names["time"] = show_time(stay.removed_at, earlier.site.zone)
            outcomes.append(_("%(code)s stayed at %(site)s until %(time)s.") % names)
        else:
            outcomes.append(_("%(code)s is back at %(site)s, as if it had never left.") % names)
    if not any(earlier.analyser_id == stay.analyser_id for earlier in resumed):
        text = _("%s was a spare in that time, so its checks and readings of that time count for no site.")
        outcomes.append(text % stay.analyser.code)
    if outage := services.outage_ended_by(stay):
        outcomes.append(_("Its outage (“%s”), which ended with this installation, goes on.") % outage.reason)
    return outcomes


@allow(STAFF)
def withdraw_installation(request: PageRequest, pk: int) -> HttpResponse:
    stay = _stay_or_404(request.user, pk)
    return _withdrawal_page(
        request,
        stay,
        services.withdraw_installation,
        title=_("Withdraw the installation at %s") % stay.site.code,
        intro=_("For an installation, move or swap that never was. Checks, faults, data and due dates follow."),
        outcomes=[] if stay.withdrawn_at else _without(request.user, stay),
    )


@allow(STAFF)
def withdraw_removal(request: PageRequest, pk: int) -> HttpResponse:
    stay = _stay_or_404(request.user, pk)
    outcomes = []
    if stay.removed_at:
        names = {"code": stay.analyser.code, "site": stay.site.code, "time": show_time(stay.removed_at, stay.site.zone)}
        outcomes.append(_("%(code)s was not removed from %(site)s on %(time)s.") % names)
        if stay.analyser.installations.filter(installed_at__gt=stay.installed_at).exists():
            outcomes.append(_("It stayed there until its next installation."))
    return _withdrawal_page(
        request,
        stay,
        services.withdraw_removal,
        title=_("Withdraw the removal from %s") % stay.site.code,
        intro=_("For a removal that never was. Checks, faults, data and due dates follow."),
        outcomes=outcomes,
    )
