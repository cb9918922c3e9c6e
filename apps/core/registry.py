"""Where apps add to the pages of others. Each app fills these from its `navigation` module."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Any, Self

from django.db.models import Model, Q
from django_stubs_ext import StrOrPromise

from apps.core.access import PEOPLE


@dataclass(frozen=True)
class Link:
    order: int
    label: StrOrPromise
    url_name: str
    icon: str = ""
    roles: Collection[str] = PEOPLE
    # Of a tab or an action: whether it applies to this subject.
    applies: Callable[[Any], bool] = lambda subject: True
    # Of a menu entry: a number to show beside it for this user.
    count: Callable[[Any], int] | None = None


@dataclass(frozen=True)
class Panel:
    order: int
    template: str
    # From (user, subject) to the template's context; None leaves the panel out.
    context: Callable[[Any, Any], dict[str, Any] | None]


@dataclass(frozen=True)
class Search:
    order: int
    label: StrOrPromise
    # From (user, text) to (object with get_absolute_url, one line about it) pairs.
    find: Callable[[Any, str], Iterable[tuple[Any, str]]]


@dataclass(frozen=True)
class OlderRecords:
    """One sort of record that an earlier release stored, and that today's rules may treat otherwise."""

    order: int
    label: StrOrPromise
    # Gives each record that today's rules would treat otherwise, with a sentence that says how.
    find: Callable[[], Iterable[tuple[Any, str]]]
    # Takes (manager, some of those records, reason), and judges them by today's rules.
    apply: Callable[[Any, list[Any], str], None]


@dataclass(frozen=True)
class Placed:
    """A table whose records go by where their analyser was. Their audit events follow them (`trail.limits`)."""

    model: type[Model]
    # From the ids of some sites to the condition that a record belongs to one of them.
    at_sites: Callable[[Collection[int]], Q] = lambda site_ids: Q(site__in=site_ids)
    # For records that can span a move: takes out of an audit event what it says about the whole span.
    conceal: Callable[[Any], None] | None = None


class SideEffect(ABC):
    """Something that saving a form may do to other records, and that its user should hear of first.

    `forms.form_page` makes one for each save, and runs the save inside it and inside a transaction.
    """

    @abstractmethod
    def is_possible(self) -> bool:
        """Say whether any save could have this effect now. If not, saves are not watched for it."""

    @abstractmethod
    def __enter__(self) -> Self: ...

    @abstractmethod
    def __exit__(self, *exception: object) -> None: ...

    @abstractmethod
    def warnings(self) -> list[str]:
        """Say in whole sentences what the save has done. The transaction is still open."""


# By section: "today", "register", "records", "studies", "manage".
MENU: dict[str, list[Link]] = defaultdict(list)
# By subject: "site", "analyser". Their URLs take the subject's code.
TABS: dict[str, list[Link]] = defaultdict(list)
ACTIONS: dict[str, list[Link]] = defaultdict(list)
# By place, such as "dashboard", "site", "analyser" or "check".
PANELS: dict[str, list[Panel]] = defaultdict(list)
SEARCHES: list[Search] = []
OLDER_RECORDS: list[OlderRecords] = []
PLACED_RECORDS: list[Placed] = []
# Each takes the ids, by model, of rows that are to be deleted, and gives querysets of further rows that forbid it:
# those that have no foreign key to them, or that go along only in some cases.
KEEPERS: list[Callable[[Any], Iterable[Any]]] = []
SIDE_EFFECTS: list[type[SideEffect]] = []
