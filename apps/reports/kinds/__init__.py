"""The kinds of report. A new one is a module with a `KIND`, named here, and a template."""

from apps.reports.kinds import (
    analyser_file,
    calibration,
    comparison,
    data,
    sampler,
    suitability,
    surveillance,
    type_approval,
)

KINDS = {
    kind.key: kind
    for kind in (
        suitability.KIND,
        type_approval.KIND,
        data.KIND,
        sampler.KIND,
        analyser_file.KIND,
        calibration.KIND,
        comparison.KIND,
        surveillance.KIND,
    )
}


def kind_choices() -> list[tuple[str, object]]:
    return [(key, kind.label) for key, kind in KINDS.items()]
