from typing import Any

import django_filters
from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from apps.core.filters import TextFilter
from apps.sites.models import Site


class SiteFilter(django_filters.FilterSet):
    q = TextFilter("code", "name", "address")
    type = django_filters.ChoiceFilter(label=_("Type"), choices=Site.Type.choices)


class PresentSiteFilter(django_filters.CharFilter):
    """By the code of the site where a row is now. It does not tell a limited user where one has gone."""

    def __init__(self) -> None:
        super().__init__("site__code", "known_as", label=_("Site code"))

    def filter(self, qs: QuerySet[Any], value: str) -> QuerySet[Any]:
        found = super().filter(qs, value)
        return found.filter(elsewhere=False) if value and "elsewhere" in qs.query.annotations else found
