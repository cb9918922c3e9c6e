from django.utils import timezone
from django.utils.translation import gettext, ngettext
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers.tables import ANALYSER_WITH_STATUS, SITE
from apps.core.links import link
from apps.core.tables import Column, own_page
from apps.core.times import show_time
from apps.schedule.filters import ALERT_STATES
from apps.schedule.models import Due, Reminder


def _days_left(due: Due | Reminder) -> str:
    days = (due.due_on - timezone.localdate(timezone=due.site.zone if due.site else None)).days
    if days < 0:
        return ngettext("%d day late", "%d days late", -days) % -days
    return ngettext("in %d day", "in %d days", days) % days if days else gettext("today")


def _last_check(due: Due) -> str:
    return link("check", due.last_check_id)


_REASONS = dict(Due.Reason.choices)
STATE = Column(_("State"), lambda d: d.badge)
DUE_ON = Column(_("Due"), lambda d: d.due_on, css="nowrap")
DAYS_LEFT = Column(_("When"), _days_left, css="nowrap", in_csv=False)
WHY = Column(_("Why"), lambda d: _REASONS[d.reason], css="minor")
LAST_DONE = Column(_("Last done"), lambda d: d.last_on, _last_check, "nowrap")


def check_column(user: User) -> Column:
    """For those who record, the name of the check opens its form."""
    form = (lambda d: link("check-add", d.analyser.code, d.kind)) if user.can_record else None
    return Column(_("Check"), lambda d: d.label, form)


def due_columns(user: User) -> list[Column]:
    return [STATE, DUE_ON, DAYS_LEFT, check_column(user), ANALYSER_WITH_STATUS, SITE, WHY, LAST_DONE]


REMINDERS = [STATE, DUE_ON, DAYS_LEFT, Column(_("What"), str, lambda r: r.path, "wide"), SITE]
ALERTS = [
    Column(_("Kind"), lambda a: a.badge),
    Column(_("Alert"), lambda a: a.title, own_page, "wide"),
    SITE,
    Column(_("Raised"), lambda a: show_time(a.raised_at, a.site and a.site.zone), css="nowrap"),
    Column(_("State"), lambda a: ALERT_STATES[a.state][0]),
    Column(_("Analyser"), lambda a: a.analyser, on_page=False),
    Column(_("Detail"), lambda a: a.detail, on_page=False),
    Column(_("Note"), lambda a: a.note, css="minor", in_csv=False),
]
