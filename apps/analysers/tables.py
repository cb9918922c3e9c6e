from dataclasses import replace

from django.utils.html import format_html
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from apps.analysers.models import Analyser
from apps.core.tables import Column, own_page
from apps.core.times import show_time
from apps.metrology.consequences.status import OK

# For any row with an analyser and a site.
ANALYSER = Column(
    _("Analyser"), lambda row: row.analyser and row.analyser.code, lambda row: own_page(row.analyser), "nowrap"
)


def _with_status(analyser: Analyser) -> str:
    """Link to an analyser, and add its status unless that is OK."""
    name = format_html('<a href="{}">{}</a>', analyser.get_absolute_url(), analyser.code)
    if analyser.status == OK:
        return name
    return format_html('{} <span title="{}">{}</span>', name, _reasons(analyser), analyser.badge)


def _reasons(analyser: Analyser) -> str:
    texts = [reason.text for reason in analyser.status_reasons]
    return " ".join(texts[:1] + ([gettext("And %d more.") % len(texts[1:])] if texts[1:] else []))


# For lists about today. The rows must bring the analyser's stored status with them.
ANALYSER_WITH_STATUS = Column(
    _("Analyser"), lambda row: _with_status(row.analyser), export=lambda row: row.analyser.code, css="named"
)
SITE = Column(_("Site"), lambda row: row.site and row.site.code, lambda row: own_page(row.site), "nowrap")
PRESENT_SITE = Column(
    _("Site"), lambda a: a.shown_site and a.shown_site.code, lambda a: own_page(a.shown_site), "nowrap"
)


def _service_state(analyser: Analyser) -> object:
    return _("In service") if analyser.in_service and not analyser.elsewhere else analyser.badge


# Programs read the words of release 0.1 in an export's "State", so the status has a column of its own there.
STATE = Column(_("State"), lambda a: a.badge, export=_service_state)
EXPORTED_STATUS = Column(_("Status"), lambda a: None if a.elsewhere else a.status, on_page=False)

ANALYSERS = [
    Column(_("Code"), lambda a: a.code, own_page, "nowrap"),
    Column(_("Pollutant"), lambda a: a.method.pollutant),
    PRESENT_SITE,
    Column(_("Model"), lambda a: a.model),
    Column(_("Serial number"), lambda a: a.serial_number, css="nowrap"),
    STATE,
    Column(_("Why"), _reasons, css="minor"),
    EXPORTED_STATUS,
]
MODELS = [
    Column(_("Model"), str, own_page),
    Column(_("Method"), lambda m: m.method.name),
    Column(_("Pollutant"), lambda m: m.method.pollutant),
    Column(_("Certificate"), lambda m: m.certificate_number),
    Column(_("Issued by"), lambda m: m.certificate_issuer),
]
STAY = [
    Column(_("Installed"), lambda i: show_time(i.installed_at, i.site.zone), css="nowrap"),
    Column(_("Removed"), lambda i: i.removed_at and show_time(i.removed_at, i.site.zone), css="nowrap"),
    Column(_("Inlet"), lambda i: _("Manifold") if i.manifold_id else _("Its own"), css="minor"),
    Column(_("Note"), lambda i: i.note),
]


def within(subject: object, columns: list[Column]) -> list[Column]:
    """On an analyser's or a site's own page, without the column that would only repeat its name."""
    repeated = [ANALYSER] if isinstance(subject, Analyser) else [SITE, PRESENT_SITE] if subject else []
    return [replace(column, on_page=False) if column in repeated else column for column in columns]
