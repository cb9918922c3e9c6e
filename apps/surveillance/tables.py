from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from apps.accounts.models import User
from apps.analysers.tables import EXPORTED_STATUS, PRESENT_SITE, STATE
from apps.core.display import GOOD, PLAIN, Badge, quantity
from apps.core.links import link
from apps.core.tables import Column
from apps.core.times import show_time
from apps.surveillance.forms import MOUNTINGS
from apps.surveillance.models import CalibrationFunction

MONITORS = [
    Column(_("Monitor"), lambda a: a.code, lambda a: link("monitor", a.code), "nowrap"),
    PRESENT_SITE,
    Column(_("Gas"), lambda a: a.details.get("gas") or gettext("Details missing")),
    Column(_("Type"), lambda a: MOUNTINGS.get(a.details.get("mounting"))),
    Column(_("Range"), lambda a: quantity(a.range_max, a.method.unit), css="number"),
    STATE,
    EXPORTED_STATUS,
]

_MONDAY = Column(_("Monday"), lambda w: w.monday, css="nowrap")
_VALUES = Column(_("Values"), lambda w: w.total, css="number")
_HOURS = Column(_("Hours covered"), lambda w: quantity(w.hours, digits=3), css="number", export=lambda w: w.hours)
_PERCENT = Column(
    _("Outside (%)"), lambda w: quantity(w.percent, digits=3), css="number", export=lambda w: float(w.percent)
)
_RESULT = Column(_("Result"), lambda w: w.badge)
RECENT_WEEKS = [_MONDAY, _HOURS, _VALUES, _PERCENT, _RESULT]
WEEKS = [
    _MONDAY,
    Column(_("Sunday"), lambda w: w.sunday, css="nowrap minor"),
    _VALUES,
    Column(_("Outside"), lambda w: w.outside, css="number"),
    _PERCENT,
    _RESULT,
    _HOURS,
]

TESTS = [
    Column(_("Measured"), lambda w: w.test.day, lambda w: w.test.get_absolute_url(), "nowrap"),
    Column(_("Laboratory"), lambda w: w.test.data["laboratory"][:60]),
    Column(_("Valid pairs"), lambda w: w.test.valid_pairs, css="number"),
    Column(_("Result"), lambda w: w.badge),
]


def function_columns(user: User, in_force: CalibrationFunction | None) -> list[Column]:
    def state(one: CalibrationFunction) -> Badge:
        if one == in_force:
            return Badge(GOOD, _("In force"))
        return Badge(PLAIN, _("Earlier") if one.is_current else one.get_state_display())

    def source(one: CalibrationFunction) -> str:
        basis = gettext("Extension by a surveillance test") if one.extended_by_id else one.reference
        return " · ".join(filter(None, [basis, one.reason, one.withdrawal_reason]))

    columns = [
        Column(_("From"), lambda f: show_time(f.performed_at, f.zone)),
        Column(_("Function"), lambda f: f.formula, css="nowrap"),
        Column(_("Valid range"), lambda f: f.valid_range),
        Column(_("Basis"), source, lambda f: f.extended_by_id and link("surveillance-test", f.extended_by_id)),
        Column(_("State"), state),
    ]
    changes = [
        Column(
            _("Correct"),
            lambda f: gettext("Correct") if f.is_current and not f.extended_by_id else "",
            lambda f: link("function-correct", f.pk),
        ),
        Column(_("Withdraw"), lambda f: gettext("Withdraw") * f.is_current, lambda f: link("function-withdraw", f.pk)),
    ]
    return columns + changes if user.is_manager else columns
