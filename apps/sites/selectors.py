from django.db.models import Case, Q, QuerySet, When
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.core.display import quantity
from apps.metrology.numbers import show
from apps.metrology.uncertainty.schema import RANGES
from apps.sites.models import Site


def sites_for(user: User) -> QuerySet[Site]:
    return user.limit(Site.objects.all(), "pk")


def beyond_limit(user: User) -> Case:
    """Whether a row, such as an analyser, is now at a site that is not this limited user's."""
    return Case(When(Q(site=None) | Q(site__in=user.sites.all()), then=False), default=True)


def site_or_404(user: User, code: str) -> Site:
    return get_object_or_404(sites_for(user), code=code)


def location_facts(site: Site) -> list[tuple[str, str]]:
    located = site.latitude is not None and site.longitude is not None
    return [
        (_("Address"), site.address),
        (_("Latitude, longitude"), f"{show(site.latitude or 0)}°, {show(site.longitude or 0)}°" if located else ""),
        (_("Altitude"), quantity(site.altitude_m, "m")),
        (_("Type"), site.get_type_display()),
        (_("Area"), site.get_area_display()),
        (_("Measurement"), site.get_measurement_display()),
        (_("Time zone"), site.time_zone),
    ]


def sampling_facts(site: Site) -> list[tuple[str, str]]:
    return [
        (_("Construction"), site.get_sampling_display()),
        (_("Inlet height"), quantity(site.inlet_height_m, "m")),
        (_("Inlet and line"), site.get_line_material_display()),
        (_("Length of line"), quantity(site.line_length_m, "m")),
        (_("Residence time"), quantity(site.residence_time_s, "s")),
        (_("Filter"), site.get_filter_material_display()),
        (_("Notes"), site.sampling_notes),
    ]


def range_facts(conditions: dict[str, dict[str, float]]) -> list[tuple[str, str]]:
    facts = []
    for name, field in RANGES.items():
        if ends := conditions.get(name):
            text = _("%(low)s to %(high)s") % {"low": show(ends["min"]), "high": quantity(ends["max"], field.unit)}
            if "at_calibration" in ends:
                text += _(" (%s at calibration)") % show(ends["at_calibration"])
            facts.append((_(field.label), text))
    return facts
