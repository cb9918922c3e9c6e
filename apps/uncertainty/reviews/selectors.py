from datetime import UTC, datetime, timedelta

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from apps.accounts.models import User
from apps.analysers.models import Installation
from apps.calibrations.models import NonConformity
from apps.metrology.uncertainty.budget import STANDARDS
from apps.uncertainty.models import Review, years_of

# How long a changed count of values waits. A station changes that of the running year with every sync.
SETTLE_PAST_YEAR, SETTLE_RUNNING_YEAR = timedelta(minutes=10), timedelta(days=1)
RELATED = ("installation__analyser", "installation__site", "budget__analyser", "budget__site", "sign_off__signed_by")


def reviews_for(user: User) -> QuerySet[Review]:
    reviews = Review.objects.select_related(*RELATED).order_by("-year", "installation__analyser__code", "pk")
    return user.limit(reviews, "installation__site")


def beside(user: User, review: Review) -> QuerySet[Review]:
    """Return the year's other reviews of the same analyser or the same sampling point."""
    stay = review.installation
    related = Q(installation__analyser=stay.analyser_id) | Q(installation__point=stay.point)
    return reviews_for(user).filter(related, year=review.year).exclude(pk=review.pk)


def owed() -> list[tuple[int, int]]:
    """The (installation, year) pairs to build: this year and the last if not opened, and those now out of date."""
    now = timezone.now()
    recent = Q(removed_at=None) | Q(removed_at__gte=datetime(now.year - 1, 1, 1, tzinfo=UTC))
    stays = Installation.objects.filter(recent, analyser__standard__in=STANDARDS).select_related("site")
    wanted = {(stay.pk, year) for stay in stays for year in years_of(stay) if year >= now.year - 1}
    wanted -= set(Review.objects.filter(year__gte=now.year - 1).values_list("installation", "year"))
    settled = Q(values_changed_at__lte=now - SETTLE_RUNNING_YEAR) | Q(
        values_changed_at__lte=now - SETTLE_PAST_YEAR, year__lt=now.year
    )
    # Looked for here, so that recording a check pays nothing for it.
    built_at = OuterRef("built_at")
    news = Q(record__evaluation__made_at__gt=built_at) | Q(state=NonConformity.State.VOID, closed_at__gt=built_at)
    failures = NonConformity.objects.filter(news, record__installation=OuterRef("installation"))
    return sorted(wanted | set(Review.objects.filter(settled | Exists(failures)).values_list("installation", "year")))
