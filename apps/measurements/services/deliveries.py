"""The checks that a delivery of readings must pass, and the warnings that it may get."""

import hashlib

import numpy as np
from django.utils.translation import gettext as _

from apps.accounts.models import User
from apps.analysers.models import Analyser
from apps.analysers.selectors import require_writable
from apps.core.times import check_past
from apps.measurements.clock import instant
from apps.measurements.models import Batch
from apps.measurements.services.batches import Delivery, not_installed
from apps.metrology import units
from apps.metrology.errors import InputError, errors_under
from apps.metrology.series.flags import SOURCE_MAINTENANCE, USABLE
from apps.metrology.series.readings import Readings

MAX_INTERVAL_S = 3600


def usable(readings: Readings) -> Readings:
    """Sorted, and without the blanks, which must not stand in the way of a value that comes later."""
    blank = np.isnan(readings.values) & (readings.codes != SOURCE_MAINTENANCE)
    if blank.any():
        readings = readings[~blank]
    if (readings.ends[1:] < readings.ends[:-1]).any():
        readings = readings[np.argsort(readings.ends, kind="stable")]
    return readings


def unsaved_batch(actor: User | None, analyser: Analyser, delivery: Delivery, readings: Readings) -> Batch:
    with errors_under("unit"):
        unit = units.parse_unit(delivery.unit)
        analyser.method.factor(unit, analyser.method.report_unit)
    if not 1 <= delivery.interval_s <= MAX_INTERVAL_S:
        raise InputError("interval_s", _("Readings must cover from 1 to 3600 seconds each."))
    first, last = instant(readings.ends[0]), instant(readings.ends[-1])
    check_past("readings", first)
    check_past("readings", last)
    digest = hashlib.sha256(repr((delivery.interval_s, unit, delivery.adjusted, str(delivery.source))).encode())
    for column in vars(readings).values():
        digest.update(np.ascontiguousarray(column).data)
    own = {name: getattr(delivery, name) for name in ("interval_s", "adjusted", "source", "name", "file")}
    return Batch(
        analyser=analyser,
        unit=unit,
        first_end=first,
        last_end=last,
        received_by=actor,
        fingerprint=digest.hexdigest(),
        **own,
    )


def place(actor: User | None, batch: Batch, readings: Readings) -> list[str]:
    """Give the batch its site, make sure that the actor may write there, and return any warnings."""
    analyser = batch.analyser
    stays = list(analyser.installations.all())
    touched = [
        s for s in stays if s.installed_at < batch.last_end and (s.removed_at or batch.last_end) >= batch.first_end
    ]
    for stay in touched:
        if actor:
            actor.require_site(stay.site_id)
    if not touched:
        require_writable(actor, analyser)
    batch.site_id = touched[-1].site_id if touched else analyser.site_id
    return not_installed(analyser, stays, readings.ends)


def beyond_range(batch: Batch, readings: Readings) -> list[str]:
    """Return a warning if some values look like a logger's mark for no data."""
    method = batch.analyser.method
    reach = float(batch.analyser.certification_range) * float(method.factor(method.unit, batch.unit))
    if len(odd := readings.values[(np.abs(readings.values) > reach) & (readings.codes == USABLE)]):
        text = _("Readings beyond the certification range, such as %(value)g: %(count)d. For no data, send null.")
        return [text % {"value": odd[0], "count": len(odd)}]
    return []
