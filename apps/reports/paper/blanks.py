"""Blank forms, for the day the tablet is flat. They come from the same descriptions as the forms on screen."""

from collections.abc import Collection, Iterator, Sequence

from django.template.loader import render_to_string
from django.utils import timezone
from django.utils.translation import gettext as _

from apps.analysers.models import Analyser
from apps.calibrations import presentation
from apps.calibrations.models import GAS_ROLES, LogEntry
from apps.calibrations.requirements import method_in_force
from apps.calibrations.selectors import next_context
from apps.core.models import Network
from apps.metrology.inputs import Values
from apps.metrology.methods import CheckSpec, Method
from apps.reports import pdf
from apps.reports.paper import labels
from apps.visits.descriptions import describe

LOG = "log"
_LEAST_BOXES, _LEAST_ROWS = 5, 6


def _lines(fields: Sequence[Values], spec: CheckSpec) -> Iterator[Values]:
    for field in fields:
        if field["type"] == "group":
            inner = _lines(field["fields"], spec)
            yield from (line | {"label": f"{field['label']}: {line['label']}"} for line in inner)
        elif field["type"] == "rows":
            count = max(field["at_least"], len(spec.initial_levels_percent), len(spec.levels_percent), _LEAST_ROWS)
            numbers = range(1, min(count, field["at_most"]) + 1)
            yield field | {"rows": numbers, "columns": list(_lines(field["fields"], spec))}
        else:
            count = max(field["at_least"], spec.initial_readings, _LEAST_BOXES) if field["type"] == "readings" else 1
            yield field | {"boxes": range(min(count, field["at_most"]))}


def _form(analyser: Analyser, method: Method, spec: CheckSpec) -> Values:
    described = describe(method, spec)
    context = next_context(analyser, spec.kind) if described["from_history"] else {}
    return described | {
        "lines": list(_lines(described["fields"], spec)),
        "compared_with": presentation.context_facts(method, context),
    }


def usable(analyser: Analyser) -> list[CheckSpec]:
    return analyser.method.offered(analyser.on_manifold)


def forms(analyser: Analyser, kinds: Collection[str]) -> bytes:
    """A page for each kind of check, and for `LOG` one of the log book."""
    method, now = method_in_force(analyser), timezone.now()
    context = {
        "analyser": analyser,
        "label": labels.of_analyser(analyser),
        "forms": [_form(analyser, method, spec) for kind, spec in method.checks.items() if kind in kinds],
        "log_kinds": LogEntry.Kind.labels if LOG in kinds else [],
        "gas_roles": [kind.label for kind in GAS_ROLES.values()],
        "network": Network.get(),
        "now": now,
        "title": _("Blank forms for %s") % analyser.code,
    }
    html = render_to_string("reports/paper/forms.html", context)
    return pdf.render(html, {"analyser": analyser.code, "kinds": list(kinds)}, now)
