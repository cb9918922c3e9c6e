import django_filters
from django.db.models import Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from apps.analysers.filters import ByAnalyserAndSite
from apps.calibrations.filters import kind_choices
from apps.schedule.models import Alert, AlertKind, Due, Reminder

ALERT_STATES = {
    "open": (_("Open"), Q(cleared_at=None)),
    "new": (_("New"), Q(cleared_at=None, acknowledged_at=None, escalations=0)),
    "escalated": (_("Escalated"), Q(cleared_at=None, acknowledged_at=None, escalations__gt=0)),
    "acknowledged": (_("Acknowledged"), Q(cleared_at=None, acknowledged_at__isnull=False)),
    "cleared": (_("Cleared"), Q(cleared_at__isnull=False)),
}


def in_state(state: str) -> Q:
    now = timezone.now()
    return {
        "ok": Q(soon_at__gt=now),
        "due_soon": Q(soon_at__lte=now, overdue_at__gt=now),
        "overdue": Q(overdue_at__lte=now),
    }[state]


def _due_kinds() -> list[tuple[str, str]]:
    return [*kind_choices(), *((kind.value, str(kind.label)) for kind in Reminder.OF_ANALYSER)]


class DueFilter(ByAnalyserAndSite):
    kind = django_filters.ChoiceFilter(label=_("Check"), choices=_due_kinds)
    state = django_filters.ChoiceFilter(label=_("State"), choices=Due.State.choices, method="by_state")

    def by_state(self, rows: QuerySet[Due], name: str, state: str) -> QuerySet[Due]:
        return rows.filter(in_state(state))


class ReminderFilter(DueFilter):
    kind = django_filters.ChoiceFilter(label=_("Kind"), choices=Reminder.Kind.choices)


class AlertFilter(ByAnalyserAndSite):
    kind = django_filters.ChoiceFilter(label=_("Kind"), choices=AlertKind.choices)
    state = django_filters.ChoiceFilter(
        label=_("State"), choices=[(state, label) for state, (label, _q) in ALERT_STATES.items()], method="by_state"
    )

    def by_state(self, rows: QuerySet[Alert], name: str, state: str) -> QuerySet[Alert]:
        return rows.filter(ALERT_STATES[state][1])
