"""Charts are worked out from the current records whenever they are read."""

from bisect import bisect_right
from collections import namedtuple
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime
from decimal import Context, Decimal
from typing import Any

import orjson
from django.db.models import Case, JSONField, Q, QuerySet, TextField, When
from django.db.models.functions import Cast

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.analysers.parts import Viewpoint
from apps.calibrations.gases.cylinders import Renumbering
from apps.calibrations.models import IS_EVIDENCE, Check, Verdict
from apps.calibrations.selectors import counting_checks
from apps.control_charts.data import Chart, Limits, Mark, Point, grouped
from apps.control_charts.models import SetUp
from apps.control_charts.parts import set_ups_seen
from apps.core.prepared import fetch
from apps.metrology.checks.calibration import zero_and_gain_as_left
from apps.metrology.checks.criteria import NO_RESPONSE
from apps.metrology.checks.history import is_new_cylinder, with_cylinder
from apps.metrology.control_charts import Design, series
from apps.metrology.methods import CheckSpec
from apps.sites.models import Site

KINDS = ("zero_span", "calibration", "bottle_change")
Row = namedtuple("Row", "id kind performed_at site_id faults data results context limits")
_DEFAULTS = series.Settings()
_FOR_DISPLAY = Context(prec=12)
# The calibrations for which `zero_and_gain_as_left` has an answer.
_LEFT_A_GAIN = ~Q(evaluation__results__has_key=NO_RESPONSE) | Q(evaluation__results__has_key="gain_after")


def chart_data(
    analyser: Analyser,
    since: datetime | None = None,
    until: datetime | None = None,
    site: Site | None = None,
    user: User | None = None,
) -> list[Chart]:
    """The zero chart and the span chart, from `since` up to but not including `until`.

    The period, the site and the user's site limit choose which points are given; they never change a signal.
    """
    if "zero_span" not in analyser.method.checks:
        return []
    rows = _rows(analyser, since, until)
    set_ups = fetch(lambda pk: SetUp.objects.filter(analyser=pk).prefetch_related("set_by"), analyser)
    for set_up in set_ups:
        set_up.analyser = analyser
    allowed = {None, *user.sites.values_list("pk", flat=True)} if user and user.site_limited else None

    def shown(row: Row) -> bool:
        here = (site is None or row.site_id == site.pk) and (allowed is None or row.site_id in allowed)
        return here and (since is None or row.performed_at >= since)

    charts = [
        _chart(analyser, quantity, rows, [one for one in set_ups if one.quantity == quantity], shown)
        for quantity in series.QUANTITIES
    ]
    viewpoint = Viewpoint([site.pk] if site else user.site_limit() if user else None)
    return [replace(chart, set_ups=set_ups_seen(viewpoint, chart.set_ups)) for chart in charts]


def _texts(analyser: Analyser, start: datetime | None, until: datetime | None) -> QuerySet[Check, Any]:
    checks = Check.objects.filter(IS_EVIDENCE, analyser=analyser, kind__in=KINDS)
    if start is not None:
        checks = checks.filter(performed_at__gte=start)
    if until is not None:
        checks = checks.filter(performed_at__lt=until)
    texts = [
        Cast(name, TextField()) for name in ("data", "evaluation__results", "evaluation__context", "evaluation__limits")
    ]
    faults = Case(When(verdict=Verdict.ACTION, then="evaluation__findings"), output_field=JSONField())
    return checks.values_list("id", "kind", "performed_at", "site_id", faults, "gas__code", *texts)


def _rows(analyser: Analyser, since: datetime | None, until: datetime | None) -> list[Row]:
    start = None
    if since:
        # A calibration restarts both charts. Going back two also shows which cylinder was in use.
        earlier = counting_checks(analyser, "calibration").filter(_LEFT_A_GAIN, performed_at__lt=since).reverse()
        start = next(iter(earlier.values_list("performed_at", flat=True)[1:2]), None)
    found = fetch(_texts, analyser, start, until)
    # Decoding row by row takes longer than the query. A run of checks also shares its context and limits.
    distinct = list({text for row in found for text in row[6:]})
    decoded = dict(zip(distinct, orjson.loads(f"[{','.join(distinct)}]"), strict=True))
    renumbered = Renumbering()
    return [
        Row._make((*row[:5], with_cylinder(renumbered(decoded[row[6]]), row[5]), *map(decoded.get, row[7:])))
        for row in found
    ]


def _is_point(row: Row, quantity: str) -> bool:
    """Return whether the check is plotted. One without a response would swamp the averages and sums for weeks."""
    return row.kind == "zero_span" and quantity in row.results and NO_RESPONSE not in row.results


def _restarts_charts(row: Row) -> bool:
    return row.kind == "calibration" and zero_and_gain_as_left(row.results) is not None


def _chart(
    analyser: Analyser, quantity: str, rows: list[Row], set_ups: list[SetUp], shown: Callable[[Row], bool]
) -> Chart:
    own = [row for row in rows if _is_point(row, quantity)]
    starts, versions = [one.valid_from for one in set_ups], [None, *set_ups]
    in_force = [versions[bisect_right(starts, row.performed_at)] for row in own]
    judged = series.judge(_readings(analyser.method.checks["zero_span"], quantity, own, in_force))
    points, limits, previous = [], None, None
    for row, set_up, one in zip(own, in_force, judged, strict=True):
        if not shown(row):
            continue
        if limits is None or previous != (one.design, set_up):
            limits, previous = _limits(one.design, set_up), (one.design, set_up)
        sums = _float(one.step.average), _float(one.step.high), _float(one.step.low)
        episode = None if one.episode is None else own[one.episode].performed_at
        facts = row.id, row.performed_at, row.results[quantity]
        fresh = f"baseline_{quantity}" not in row.context
        points.append(Point(*facts, *sums, limits, fresh, one.restarts, one.signals, one.alerting, episode))
    marks = [Mark(kind, row.performed_at, row.id) for kind, row in _events(rows, quantity) if shown(row)]
    last = next((row for row in reversed(rows) if _restarts_charts(row) or _is_point(row, quantity)), None)
    recalibrated = last is not None and last.kind == "calibration"
    return Chart(quantity, analyser.method.unit, points, marks, grouped(points), set_ups, recalibrated)


def _float(value: Decimal) -> float:
    """Rounded first: a float is made by way of text, and these have 120 digits."""
    return float(_FOR_DISPLAY.plus(value)) if value else 0.0


def _readings(spec: CheckSpec, quantity: str, rows: list[Row], set_ups: list[SetUp | None]) -> Iterator[series.Reading]:
    keys, previous, baseline, limit = series.criterion_keys(spec, quantity), None, None, Decimal(0)
    for row, set_up in zip(rows, set_ups, strict=True):
        value = series.exact(row.results[quantity])
        if baseline is None or previous != (row.context, row.limits):
            stored, previous = row.context.get(f"baseline_{quantity}"), (row.context, row.limits)
            baseline, top = None if stored is None else series.exact(stored), series.exact(row.context["range_max"])
            limit = series.action_limit(spec, quantity, row.limits, value if baseline is None else baseline, top)
        failed = bool(row.faults) and any(fault["tripped"] and fault["key"] in keys for fault in row.faults)
        yield series.Reading(value, baseline, limit, failed, set_up.settings if set_up else _DEFAULTS)


def _limits(design: Design, set_up: SetUp | None) -> Limits:
    target, widths = design.target, design.widths
    warning, alarm, ewma = ((float(target - w), float(target + w)) for w in (widths.warning, widths.alarm, widths.ewma))
    version = set_up.pk if set_up else None
    return Limits(float(target), float(design.s_ams), *warning, *alarm, *ewma, float(widths.cusum), version)


def _events(rows: list[Row], quantity: str) -> Iterator[tuple[str, Row]]:
    cylinder = None
    for row in rows:
        if NO_RESPONSE in row.results:
            yield NO_RESPONSE, row
        if row.kind == "calibration":
            if _restarts_charts(row):
                yield "calibration", row
        elif row.kind == "bottle_change":
            if quantity == "span" and "new_mean" in row.results and not row.faults:
                yield "cylinder", row
                cylinder = row.data.get("span_gas")
        elif quantity == "span":
            if is_new_cylinder(row.data, cylinder):
                yield "cylinder", row
                cylinder = None
            cylinder = row.data.get("span_gas", cylinder)
