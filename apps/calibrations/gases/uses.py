"""All that rests on a gas. Higher apps add their kinds to `USES`, which serves the page and the API alike."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from django.db.models import QuerySet
from django_stubs_ext import StrOrPromise

from apps.accounts.models import User
from apps.calibrations.models import Check, naming
from apps.calibrations.selectors import checks_for
from apps.certificates.gases.models import Gas, GasCertificate
from apps.certificates.gases.selectors import by_id


@dataclass(frozen=True)
class Use:
    name: str
    url: str
    detail: str
    changed: list[GasCertificate]  # those under it that were corrected or withdrawn
    data: dict[str, Any] = field(default_factory=dict)  # what the API adds


@dataclass(frozen=True)
class Uses:
    key: str
    title: StrOrPromise
    find: Callable[[User, Gas], list[Use]]


USES: list[Uses] = []


def checks_using(user: User, gas: Gas) -> QuerySet[Check]:
    return checks_for(user).filter(naming(gas))


def changed_under(
    checks: Iterable[Check], as_of: datetime | None = None, gases: Mapping[int, Gas] | None = None
) -> list[GasCertificate]:
    """The corrected or withdrawn certificates that these checks rested on, `as_of` then or when each arrived."""
    named = [(check, pk) for check in checks for pk in check.gas_ids.values()]
    gases = gases or by_id({pk for _check, pk in named})
    found = (gases[pk].changed_under(check.day, as_of or check.received_at) for check, pk in named if pk in gases)
    return list(dict.fromkeys(one for several in found for one in several))
