from typing import Any

from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.request import Request
from rest_framework.response import Response

from apps.accounts.models import User
from apps.calibrations import tables
from apps.calibrations.filters import OwnCheckFilter
from apps.calibrations.gases.forms import LABELS
from apps.calibrations.gases.uses import USES, Use, checks_using
from apps.calibrations.models import Check
from apps.certificates.gases.selectors import by_id, gases_for
from apps.certificates.gases.tables import figures
from apps.certificates.gases.views import gas_or_404
from apps.core.access import PEOPLE, PageRequest, allow
from apps.core.display import WARN, Badge
from apps.core.rest.base import Route
from apps.core.tables import Column, Table, table_page


def _flag(use: Use) -> Badge | None:
    states = sorted({one.get_state_display().lower() for one in use.changed})
    return Badge(WARN, _("Certificate %s") % ", ".join(states)) if states else None


COLUMNS = [
    Column(_("Name"), lambda use: use.name, lambda use: use.url, "nowrap"),
    Column(_("Details"), lambda use: use.detail, css="wide"),
    Column(_("Flag"), _flag),
]


@allow(PEOPLE)
def uses(request: PageRequest, code: str) -> HttpResponseBase:
    gas = gas_or_404(request, code)
    return table_page(
        request,
        checks_using(request.user, gas),
        tables.CHECKS,
        title=_("Checks with %s") % gas,
        empty=_("No check names it yet."),
        filterset=OwnCheckFilter,
        template="calibrations/gas_uses.html",
        subject=gas,
        changed=[one for one in gas.certificates.all() if not one.is_current],
        sections=[(kind.title, Table(COLUMNS, kind.find(request.user, gas))) for kind in USES],
    )


class GasUses(Route):
    @extend_schema(responses=OpenApiTypes.OBJECT)
    def get(self, request: Request, code: str) -> Response:
        """The data periods, budgets and reports that rest on a gas, and the address of the list of its checks."""
        gas = get_object_or_404(gases_for(self.user), code=code)
        found = {
            kind.key: [
                {"name": use.name, **use.data, "changed_certificates": [one.pk for one in use.changed]}
                for use in kind.find(self.user, gas)
            ]
            for kind in USES
        }
        return Response({"checks": request.build_absolute_uri(f"{reverse('api:checks-list')}?gas={code}"), **found})


def check_panel(user: User, check: Check) -> dict[str, Any] | None:
    gases = by_id(check.gas_ids.values())
    found = [(LABELS[role], gases[pk], gases[pk].certificate_on(check.day)) for role, pk in check.gas_ids.items()]
    return {"gases": [(*row, figures(row[2])) for row in found]} if found else None
