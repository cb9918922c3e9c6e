from collections.abc import Iterable

from django.db.models import Q, QuerySet

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.certificates.gases.models import Gas, GasCertificate, GasMove
from apps.core.prepared import fetch
from apps.sites.selectors import beyond_limit


def gases_for(user: User) -> QuerySet[Gas]:
    """With a site limit: those in the store, and those that are or have been at the user's sites."""
    gases = Gas.objects.select_related("site").prefetch_related("certificates")
    if not user.site_limited:
        return gases
    gases = gases.annotate(elsewhere=beyond_limit(user))  # type: ignore[no-redef]
    return gases.filter(Q(site=None) | Q(pk__in=user.limit(GasMove.objects.all()).values("gas")))


def certificates_for(user: User) -> QuerySet[GasCertificate]:
    certificates = GasCertificate.objects.select_related("gas__site", "file", "recorded_by")
    return certificates.filter(gas__in=gases_for(user).values("pk")) if user.site_limited else certificates


def moves_for(user: User, gas: Gas) -> QuerySet[GasMove]:
    moves = gas.moves.select_related("site", "recorded_by").reverse()
    return moves.filter(Q(site=None) | Q(site__in=user.sites.all())) if user.site_limited else moves


def by_id(ids: Iterable[int]) -> dict[int, Gas]:
    """With their certificates. Without ids it costs no query."""
    wanted = set(ids)
    return Gas.objects.select_related("site").prefetch_related("certificates").in_bulk(wanted) if wanted else {}


def suited_to(standard: str) -> QuerySet[Gas]:
    gases = Gas.objects.filter(standard__in=["", standard])
    return gases.select_related("site").prefetch_related("certificates")


def gases_at(analyser: Analyser) -> list[Gas]:
    """Those in use where it is now."""
    return fetch(
        lambda code, site: suited_to(code).filter(site=site, retired=False), analyser.standard, analyser.site_id
    )
