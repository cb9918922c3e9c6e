from datetime import date, datetime, timedelta

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.analysers.services import lock_one
from apps.calibrations.services.records import stay_at
from apps.core import audit
from apps.measurements.clock import midnight, standard_time
from apps.measurements.models import Day, Ratification
from apps.measurements.services import data_alerts
from apps.measurements.services.freshness import ensure_fresh
from apps.metrology.errors import InputError
from apps.sites.models import Site


def _site_at(analyser: Analyser, instant: datetime) -> Site | None:
    stay = stay_at(list(analyser.installations.all()), instant)
    return stay.site if stay else analyser.site


@transaction.atomic
def ratify(actor: User | None, analyser: Analyser, first_day: date, last_day: date, note: str = "") -> Ratification:
    """Whole days in the site's standard time, with nothing in them left to decide."""
    analyser = lock_one(analyser)
    zone = standard_time(analyser.site)
    if not date(1980, 1, 1) <= first_day <= last_day < timezone.now().astimezone(zone).date():
        raise InputError("last_day", _("Give a period of days that are over, with the first before the last."))
    start, end = midnight(first_day, zone), midnight(last_day + timedelta(days=1), zone)
    if period := data_alerts.undecided(analyser).filter(start__lt=end).exclude(end__lte=start).first():
        raise InputError("", _("First decide on the suspect data of %s.") % period.nonconformity)
    if batch := data_alerts.in_conflict(analyser).filter(first_end__lte=end, last_end__gt=start).first():
        raise InputError("", _("First decide on the conflicts of batch %d.") % batch.pk)
    ensure_fresh(analyser)
    if not Day.objects.filter(analyser=analyser, date__range=(first_day, last_day)).exists():
        raise InputError("", _("There are no readings in this period."))
    given = {"first_day": first_day, "last_day": last_day, "note": note, "ratified_by": actor}
    ratification = audit.save(actor, Ratification(analyser=analyser, site=_site_at(analyser, start), **given), note)
    data_alerts.reconcile(analyser)
    return ratification
