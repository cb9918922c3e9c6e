"""The file reader, as the type tests take it for their long series."""

from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from django.core.files.uploadedfile import UploadedFile
from django.utils.translation import gettext as _

from apps.certificates.approvals.series import MAX_VALUES, Logged
from apps.metrology.errors import InputError, errors_under
from apps.metrology.methods import Method
from apps.metrology.units import parse_unit


def read(upload: UploadedFile, options: Mapping[str, Any], method: Method) -> Logged:
    import numpy as np

    from apps.measurements.reader import USABLE, Options, Question, read_series
    from apps.measurements.reader.errors import listed

    with TemporaryDirectory() as folder:
        path = Path(folder, "upload")
        path.write_bytes(b"".join(upload.chunks()))
        try:
            series = read_series(path, Options.from_json({**options, "default_zone": "UTC"}))
        except Question as question:
            choices = _(" Give one of %s.") % listed(question.choices) if question.choices else ""
            raise InputError(question.option, question.text + choices) from None
    if len(series.ends) > MAX_VALUES:
        raise InputError("", _("The file has more than %d rows.") % MAX_VALUES)
    if not series.unit:
        raise InputError("unit", _("The file does not state its unit. Give it here."))
    with errors_under("unit"):
        factor = method.factor(parse_unit(series.unit), method.unit)
    valid = (series.codes == USABLE) & ~np.isnan(series.values)
    values = dict(zip(series.ends[valid].tolist(), (series.values[valid] * float(factor)).tolist(), strict=True))
    counts = {"name": upload.name, "valid": len(values), "other": int((~valid).sum()) + series.rejected_count}
    understood = [_("%(name)s: %(valid)d valid values; %(other)d rows left out.") % counts, *series.understood]
    if factor != 1:
        understood.append(_("Multiplied by %(factor)s to give %(unit)s.") % {"factor": factor, "unit": method.unit})
    return Logged(values, series.interval_s, [*understood, *series.warnings])
