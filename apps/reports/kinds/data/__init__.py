"""The data report of a site, pollutant and year: 11.2.3 of EN 14626 and of EN 14662-3."""

from datetime import date, timedelta
from typing import Any

from django import forms
from django.db.models import Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers.methods import get_method
from apps.analysers.models import Installation
from apps.measurements.clock import midnight, standard_time
from apps.measurements.forms import PERIODS
from apps.metrology.methods.own.schema import PREFIX
from apps.metrology.uncertainty.budget import STANDARDS
from apps.reports.kinds.base import IssueForm, Kind
from apps.reports.kinds.data.content import build, prepare, values_path
from apps.reports.kinds.data.inputs import changes, fingerprint
from apps.sites.models import Site
from apps.sites.selectors import sites_for

AMBIENT = Q(analyser__standard__in=STANDARDS) | Q(analyser__standard__startswith=PREFIX)


def _pollutant(standard: str) -> str:
    method = get_method(standard)
    return f"{method.pollutant}, {method.name}" if method.own else method.pollutant


class DataForm(IssueForm):
    standard = forms.ChoiceField(label=_("Pollutant"))
    year = forms.IntegerField(label=_("Year"), min_value=1980, max_value=2199)
    field_order = ["standard", "year"]

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.stays = self.subject.installations.filter(AMBIENT)
        present = sorted(set(self.stays.values_list("analyser__standard", flat=True)))
        self.fields["standard"].choices = [(key, _pollutant(key)) for key in present]  # type: ignore[attr-defined]
        self.fields["year"].initial = timezone.localdate().year - 1

    def clean(self) -> None:
        if self.errors:
            return
        year, zone = self.cleaned_data["year"], standard_time(self.subject)
        start, end = midnight(date(year, 1, 1), zone), midnight(date(year + 1, 1, 1), zone)
        stays = self.stays.filter(analyser__standard=self.cleaned_data["standard"], installed_at__lt=end)
        if start > timezone.now() - timedelta(days=1) or not stays.exclude(removed_at__lte=start).exists():
            self.add_error("year", _("The site has had no analyser for this pollutant in that year."))


def _sites(user: User) -> QuerySet[Site]:
    return sites_for(user).filter(pk__in=Installation.objects.filter(AMBIENT).values("site"))


def _links(site: Site, given: dict[str, Any]) -> list[tuple[Any, str]]:
    days = date(given["year"], 1, 1), date(given["year"], 12, 31)
    periods = ("year", "day", "day_max_8h", "hour")
    return [(PERIODS[period], values_path(site, given["standard"], period, *days)) for period in periods]


KIND = Kind(
    key="data",
    label=_("Data report"),
    prefix="DAT",
    intro=_("It covers one pollutant at a site for a year, and names any data that is not final."),
    model=Site,
    subjects=_sites,
    place=lambda site: (site, None),
    name=lambda site, given: f"{site}, {_pollutant(given['standard'])}, {given['year']}",
    links=_links,
    prepare=prepare,
    build=build,
    changes=changes,
    fingerprint=fingerprint,
    form=DataForm,
)
