import django_filters
from django.utils.translation import gettext_lazy as _

from apps.certificates.gases.models import Gas, GasCertificate
from apps.core.filters import TextFilter
from apps.sites.filters import PresentSiteFilter


class GasFilter(django_filters.FilterSet):
    q = TextFilter("code", "description")
    kind = django_filters.ChoiceFilter(label=_("Kind"), choices=Gas.Kind.choices)
    site = PresentSiteFilter()
    retired = django_filters.TypedChoiceFilter(
        label=_("Use"),
        choices=[("", _("Any")), ("false", _("In use")), ("true", _("Retired"))],
        coerce=lambda text: text == "true",
    )


class CertificateFilter(django_filters.FilterSet):
    gas = django_filters.CharFilter("gas__code", "known_as")
    state = django_filters.ChoiceFilter(choices=GasCertificate.State.choices)
