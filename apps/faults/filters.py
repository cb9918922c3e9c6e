import django_filters
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils.translation import gettext_lazy as _

from apps.faults import selectors
from apps.faults.models import Fault, Reach, Stretch
from apps.sites.selectors import sites_for


class FaultFilter(django_filters.FilterSet):
    analyser = django_filters.CharFilter(label=_("Analyser code"), method="by_analyser")
    site = django_filters.CharFilter(label=_("Site code"), method="by_site")
    state = django_filters.ChoiceFilter(label=_("State"), choices=Fault.State.choices)
    data = django_filters.ChoiceFilter(label=_("Data"), choices=[("in_doubt", _("In doubt"))], method="by_data")

    def by_analyser(self, faults: QuerySet[Fault], name: str, code: str) -> QuerySet[Fault]:
        return faults.filter(pk__in=Reach.objects.filter(analyser__code__known_as=code).values("fault"))

    def by_site(self, faults: QuerySet[Fault], name: str, code: str) -> QuerySet[Fault]:
        sites = sites_for(self.request.user).filter(code__known_as=code)
        return faults.filter(Q(site__in=sites) | Q(pk__in=Stretch.objects.filter(site__in=sites).values("fault")))

    def by_data(self, faults: QuerySet[Fault], name: str, state: str) -> QuerySet[Fault]:
        own = selectors.stretches_for(self.request.user).filter(fault=OuterRef("pk"))
        return faults.filter(Exists(selectors.waiting(own)))
