from django.db.models import Max
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from apps.core.access import MANAGERS, PEOPLE, PageRequest, allow
from apps.core.forms import form_page, posted
from apps.core.tables import Column, own_page, table_page
from apps.core.way_back import code_page, delete_page
from apps.sites import mistakes, selectors, services
from apps.sites.filters import SiteFilter
from apps.sites.forms import SiteForm
from apps.sites.models import Site

COLUMNS = [
    Column(_("Code"), lambda s: s.code, own_page, "nowrap"),
    Column(_("Name"), lambda s: s.name),
    Column(_("Type"), lambda s: s.get_type_display()),
    Column(_("Area"), lambda s: s.get_area_display()),
    Column(_("Measurement"), lambda s: s.get_measurement_display()),
    Column(_("Time zone"), lambda s: s.time_zone),
    Column(_("Latitude"), lambda s: s.latitude, on_page=False),
    Column(_("Longitude"), lambda s: s.longitude, on_page=False),
]


@allow(PEOPLE)
def sites(request: PageRequest) -> HttpResponseBase:
    return table_page(
        request,
        selectors.sites_for(request.user),
        COLUMNS,
        title=_("Sites"),
        empty=_("No sites yet. A manager adds the first one here, then its analysers."),
        filterset=SiteFilter,
        buttons=[(_("Add a site"), reverse("site-add"))] if request.user.is_manager else [],
    )


@allow(PEOPLE)
def site(request: PageRequest, code: str) -> HttpResponse:
    site = selectors.site_or_404(request.user, code)
    context = {
        "title": _("Overview"),
        "subject": site,
        "location": selectors.location_facts(site),
        "sampling": selectors.sampling_facts(site),
        "conditions": selectors.range_facts(site.conditions),
        "changed_on": site.conditions_history.filter(ended_at=None).aggregate(day=Max("valid_from"))["day"],
    }
    return render(request, "sites/site.html", context)


@allow(MANAGERS)
def edit_site(request: PageRequest, code: str = "") -> HttpResponse:
    site = selectors.site_or_404(request.user, code) if code else Site()
    crumbs = site.crumbs_within if code else site.crumbs
    form = SiteForm(**posted(request), instance=site)
    return form_page(
        request,
        form,
        lambda: services.save_site(request.user, form.site()),
        title=_("Edit the site") if code else _("Add a site"),
        done=_("The site is saved."),
        crumbs=crumbs,
        cancel=crumbs[-1][1],
    )


@allow(MANAGERS)
def rename_site(request: PageRequest, code: str) -> HttpResponse:
    return code_page(request, selectors.site_or_404(request.user, code), mistakes.rename_site)


@allow(MANAGERS)
def delete_site(request: PageRequest, code: str) -> HttpResponse:
    site = selectors.site_or_404(request.user, code)
    return delete_page(
        request,
        site,
        lambda reason: mistakes.delete_site(request.user, site, reason),
        reverse("sites"),
        instead=_("If those are mistakes too, delete or withdraw them first. Checks and log entries stay on file."),
        crumbs=site.crumbs_within,
        cancel=site.get_absolute_url(),
    )
