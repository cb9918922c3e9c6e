from collections.abc import Iterable
from datetime import date

from django.db.models import QuerySet

from apps.accounts.models import User
from apps.sites.models import SiteConditions


def conditions_for(user: User) -> QuerySet[SiteConditions]:
    return user.limit(SiteConditions.objects.select_related("site", "recorded_by"))


def in_force(entries: Iterable[SiteConditions], first: date, last: date) -> list[SiteConditions]:
    """Return those of a site's entries that hold on any day from `first` to `last`, oldest first."""
    begun = sorted((entry for entry in entries if entry.first_day <= last), key=lambda entry: entry.first_day)
    earlier = [entry for entry in begun if entry.first_day <= first]
    return earlier[-1:] + begun[len(earlier) :]
