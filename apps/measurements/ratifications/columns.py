from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers.tables import ANALYSER
from apps.core.tables import Column
from apps.core.times import show_time
from apps.measurements.models import Ratification
from apps.measurements.ratifications.runs import in_words


def plot_url(ratification: Ratification) -> str:
    data_tab = reverse("analyser-data", args=[ratification.analyser.code])
    return f"{data_tab}?from={ratification.first_day}&to={ratification.last_day}"


def _remarks(ratification: Ratification) -> str:
    """Say first what has become of the ratification, and then what its manager noted."""
    fate = ""
    if ratification.withdrawn_at:
        fate = _("Withdrawn by %(who)s, %(when)s: %(reason)s") % {
            "who": ratification.withdrawn_by or "AirQA",
            "when": show_time(ratification.withdrawn_at, ratification.zone),
            "reason": ratification.withdrawal_reason,
        }
    elif ratification.state == Ratification.State.PARTLY_LAPSED:
        fate = _("Lapsed: %s") % in_words(ratification.lapsed_days)
    return " · ".join(filter(None, (fate, ratification.note)))


def ratification_columns(user: User) -> list[Column]:
    columns = [
        Column(_("First day"), lambda row: str(row.first_day), plot_url, "nowrap"),
        Column(_("Last day"), lambda row: str(row.last_day), css="nowrap"),
        ANALYSER,
        Column(_("State"), lambda row: row.badge),
        Column(_("Note"), _remarks, css="wide"),
        Column(_("By"), lambda row: row.ratified_by),
        Column(_("When"), lambda row: show_time(row.ratified_at, row.zone), css="minor nowrap"),
    ]
    withdraw = Column(
        _("Action"),
        lambda row: None if row.withdrawn_at else _("Withdraw"),
        lambda row: reverse("ratification-withdraw", args=[row.pk]),
        in_csv=False,
    )
    return [*columns, withdraw] if user.is_manager else columns
