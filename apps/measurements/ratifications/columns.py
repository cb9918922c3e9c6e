from django.utils.translation import gettext_lazy as _

from apps.analysers.tables import ANALYSER
from apps.core.tables import Column
from apps.core.times import show_time
from apps.measurements.views.columns import STATE, _plot

RATIFICATIONS = [
    Column(_("First day"), lambda r: str(r.first_day), lambda r: _plot(r, r.first_day, r.last_day), "nowrap"),
    Column(_("Last day"), lambda r: str(r.last_day), css="nowrap"),
    *(ANALYSER, STATE),
    Column(_("Note"), lambda r: r.note, css="wide"),
    Column(_("By"), lambda r: r.ratified_by),
    Column(_("When"), lambda r: show_time(r.ratified_at, r.zone), css="minor"),
]
