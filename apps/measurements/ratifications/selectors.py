from django.db.models import QuerySet

from apps.accounts.models import User
from apps.calibrations.selectors import visible
from apps.measurements.models import Ratification


def ratifications_for(user: User) -> QuerySet[Ratification]:
    return visible(user, Ratification.objects.select_related("analyser", "site", "ratified_by").order_by("-pk"))
