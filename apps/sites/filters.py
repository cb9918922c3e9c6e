import django_filters
from django.utils.translation import gettext_lazy as _

from apps.core.filters import TextFilter
from apps.sites.models import Site


class SiteFilter(django_filters.FilterSet):
    q = TextFilter("code", "name", "address")
    type = django_filters.ChoiceFilter(label=_("Type"), choices=Site.Type.choices)
