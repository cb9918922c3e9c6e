"""What a comparison takes, and the `comparison` calculator."""

from collections.abc import Sequence

from apps.metrology import inputs
from apps.metrology.comparison.level import NOTES, USUAL_REPLICATES, evaluate_level
from apps.metrology.comparison.scores import N37, Criteria
from apps.metrology.comparison.verdicts import add_verdicts
from apps.metrology.errors import InputError, errors_under
from apps.metrology.inputs import Field, Values
from apps.metrology.text import quoted

MAX_PARTICIPANTS = 100
MAX_REPLICATES = 100

RESULT = (
    Field("replicates", "Replicates", "readings", required=False, at_most=MAX_REPLICATES),
    Field("mean", "Mean", required=False),
    Field("expanded_uncertainty", "Expanded uncertainty", required=False, sign="not_negative"),
)
REFERENCE = (
    Field("value", "Reference value", sign="not_negative"),
    Field("standard_uncertainty", "Standard uncertainty", sign="not_negative"),
)
CRITERIA = (
    Field("sigma_intercept", "Intercept", required=False, sign="not_negative"),
    Field("sigma_slope", "Slope", required=False, sign="not_negative"),
    Field("repeatability_percent", "Repeatability", required=False, sign="positive"),
    Field("repeatability_low", "Repeatability at low levels", required=False, sign="positive"),
    Field("limit_value", "Limit value", required=False, sign="positive"),
)
_NAMED_RESULT = (Field("participant", "Participant", "text"), *RESULT)
_LEVEL = (
    Field("reference", "Reference", "group", fields=REFERENCE),
    Field("results", "Results", "rows", fields=_NAMED_RESULT, at_most=MAX_PARTICIPANTS),
    Field("criteria", "Criteria", "group", required=False, fields=CRITERIA),
    Field("replicates", "Replicates behind a mean", "count", required=False),
)


def read_result(raw: object, fields: Sequence[Field] = RESULT) -> Values:
    given = inputs.read(fields, raw)
    if "replicates" in given and "mean" in given:
        raise InputError("mean", "Give the replicates or their mean, not both.")
    if "replicates" not in given and "mean" not in given:
        raise InputError("mean", "Give the replicates or their mean.")
    return given


def read_criteria(raw: object) -> Criteria:
    given = inputs.read(CRITERIA, raw)
    if "repeatability_percent" in given and "repeatability_low" in given and "limit_value" not in given:
        raise InputError("limit_value", "With both repeatabilities, the limit value says where each applies.")
    return Criteria(**given)


def check_replicates(count: int) -> int:
    if not 2 <= count <= MAX_REPLICATES:
        raise InputError("replicates", f"Give a number from 2 to {MAX_REPLICATES}.")
    return count


def calculate(raw: object) -> Values:
    """One level. Without `criteria`, those of N37 for benzene in µg/m³ apply."""
    given, results = inputs.read(_LEVEL, raw), {}
    for index, row in enumerate(given["results"]):
        with errors_under(f"results[{index}]"):
            if row["participant"] in results:
                raise InputError("participant", f"{quoted(row['participant'])} has a result already.")
            results[row["participant"]] = read_result(row, _NAMED_RESULT)
    with errors_under("criteria"):
        criteria = read_criteria(given["criteria"]) if "criteria" in given else N37
    replicates = check_replicates(given.get("replicates", USUAL_REPLICATES))
    answer = evaluate_level(given["reference"], results, criteria, replicates)
    add_verdicts([given["reference"]], [answer])
    return answer | {"notes": [NOTES[code] for code in answer["notes"]]}
