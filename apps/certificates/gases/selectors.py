from collections.abc import Iterable

from django.db.models import Q, QuerySet

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.certificates.gases.models import Gas, GasCertificate, GasMove
from apps.core.codes import former_codes
from apps.core.prepared import fetch
from apps.metrology.checks.history import cylinder_number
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


def all_moves_for(user: User) -> QuerySet[GasMove]:
    moves = GasMove.objects.select_related("site", "recorded_by").reverse()
    if not user.site_limited:
        return moves
    return moves.filter(Q(site=None) | Q(site__in=user.sites.all()), gas__in=gases_for(user).values("pk"))


def moves_for(user: User, gas: Gas) -> QuerySet[GasMove]:
    return all_moves_for(user).filter(gas=gas)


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


def renumbered_cylinders() -> dict[str, str]:
    """Return the present code of each gas whose code was corrected, by the number that it had."""
    return {cylinder_number(former): present for former, present in former_codes(Gas).items()}
