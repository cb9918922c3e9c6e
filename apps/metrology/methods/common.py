"""Checks and fields that the built-in methods share."""

from dataclasses import replace
from decimal import Decimal

from apps.metrology.inputs import CONCENTRATION, Field
from apps.metrology.intervals import Interval
from apps.metrology.methods.spec import Allowance, CheckSpec, Criterion, Method
from apps.metrology.plausible import GAS_UNCERTAINTY
from apps.metrology.text import gettext_noop as _

AT_ONCE = Interval()
PRESSURE_TEST = "manifold_pressure"
MANIFOLD_KINDS = ("manifold_pressure", "manifold_efficiency")
FILTER_KINDS = ("filter", "filter_lifetime", "filter_housing")
# 9.5.1 and 9.6.1.1 ask for around 70 to 80 % of the range in use.
SPAN_PERCENT = (60, 90)
C = CONCENTRATION

ZERO = Field("zero", _("Zero reading"), unit=C)
SPAN = Field("span", _("Span reading"), unit=C)
SPAN_GAS = (
    Field(
        "span_gas",
        _("Span cylinder"),
        "text",
        required=False,
        help=_("Its number, from the register or not. Another number than last time starts a new span baseline."),
    ),
    Field("new_span_gas", _("The span cylinder is new"), "flag", required=False),
)
DRIFT_TOLERANCES = (
    Criterion("zero_drift", _("Zero drift since the last calibration"), "zero_drift", ">", None, C, "9.5.1"),
    Criterion("span_drift", _("Span drift since the last calibration"), "span_drift_percent", ">", None, "%", "9.5.1"),
)
_WORK = (
    Field("work", _("What was done"), "text", required=False),
    Field("fault_found", _("A fault remains that needs action"), "flag", required=False),
)


def calibration_fields(zero_count: int, span_count: int, discard: int = 0) -> tuple[Field, ...]:
    zero = Field("zero_readings", _("Zero readings, as found"), "readings", C, at_least=zero_count)
    span = Field("span_readings", _("Span readings, as found"), "readings", C, at_least=span_count, discard=discard)
    only_if = _("Only if the analyser was adjusted.")
    return (
        Field("gas_concentration", _("Certified concentration of the gas"), unit=C, sign="positive"),
        Field(
            "gas_uncertainty_percent",
            _("Its expanded uncertainty"),
            unit="%",
            required=False,
            sign="positive",
            usual=GAS_UNCERTAINTY,
        ),
        zero,
        span,
        replace(zero, name="zero_after", label=_("Zero readings, after adjustment"), required=False, help=only_if),
        replace(span, name="span_after", label=_("Span readings, after adjustment"), required=False, help=only_if),
    )


def verification_fields(zero_required: bool) -> tuple[Field, ...]:
    return (
        replace(ZERO, label=_("Zero check gas, measured against the reference"), required=zero_required),
        replace(SPAN, label=_("Span check gas, measured against the reference")),
        Field("certified", _("Last certified value of the span gas"), unit=C, required=False, sign="positive"),
        *SPAN_GAS,
    )


def level_fields(readings: int, discard: int = 0) -> tuple[Field, ...]:
    columns = (
        Field("concentration", _("Concentration applied"), unit=C, sign="not_negative"),
        Field("readings", _("Readings"), "readings", C, at_least=readings, discard=discard),
    )
    return (Field("levels", _("Level"), "rows", at_least=4, at_most=20, fields=columns),)


def _pair(reference: str, measured: str, required: bool = True) -> tuple[Field, ...]:
    return (
        Field("reference", reference, unit=C, sign="positive", required=required),
        Field("measured", measured, unit=C, required=required),
    )


def work(kind: str, label: str, clause: str, interval: Interval | None = None) -> CheckSpec:
    """A job that is done and recorded, with nothing to measure."""
    criterion = Criterion("faults", _("Faults that remain"), "faults", ">", Decimal(0), "", clause)
    action = _("Put the fault right, then record the work again.")
    return CheckSpec(kind, label, clause, "work", _WORK, action, (criterion,), interval)


def sampling_checks(
    table: str, filter_change: Interval, cleaning: Interval, pressure_allowance: Allowance | None = None
) -> tuple[CheckSpec, ...]:
    """The rows for the sampling system, which differ between the ambient standards in their intervals."""
    three_years = Interval(months=36)
    through_filter = (_("Response with a new filter, or none"), _("Response through the used filter"))
    specs = (
        CheckSpec(
            "filter",
            _("Particle filter change"),
            "9.7.1",
            "filter",
            (
                *_pair(*through_filter, required=False),
                Field("changed", _("The filter was changed"), "flag", required=False, ticked=True),
            ),
            _(
                "Replace the filter if you have not yet, and record the change again. Leave both responses empty, or "
                "give both for a test of the new filter."
            ),
            (
                Criterion(
                    "response",
                    _("Response through the filter"),
                    "response_percent",
                    "<=",
                    Decimal(97),
                    "%",
                    f"{table}, 9.7.1",
                    absolute=False,
                ),
            ),
            filter_change,
            capped_by="filter_lifetime",
            guide=_(
                "Give both responses for a test, or neither for a change alone. A new filter needs 30 minutes of "
                "ambient air before data counts."
            ),
        ),
        CheckSpec(
            "filter_lifetime",
            _("Filter lifetime test"),
            "9.3",
            "filter_lifetime",
            (
                Field(
                    "steps",
                    _("Filters tested"),
                    "rows",
                    at_most=20,
                    fields=(Field("age_days", _("Time in use"), "count", _("days")), *_pair(*through_filter)),
                ),
            ),
            _("No tested filter lasted. Test again with a shorter time in use, or another kind of filter."),
            (
                Criterion(
                    "first_loss",
                    _("Loss on the youngest filter"),
                    "first_loss_percent",
                    ">",
                    Decimal(3),
                    "%",
                    "9.3",
                    absolute=False,
                ),
            ),
            at_installation=Interval(days=7),
            level=Decimal(10),
            complete_at_days=max(CheckSpec.complete_at_days, 365 * filter_change.months // 12),
            guide=_(
                "With a test gas that reads about 10, test filters after 1, 2, 4, 8, 16 weeks and so on, until one "
                "loses over 3 %. List every filter tested so far. Results from a site of the same type may be entered; "
                "say so in the note."
            ),
        ),
        work("filter_housing", _("Filter housing cleaning"), "6.3.2", cleaning),
        CheckSpec(
            "sampling_line",
            _("Sampling line test"),
            "6.3, 9.7.2",
            "loss",
            _pair(_("Response to the gas applied directly"), _("Response through the line")),
            _("Clean or change the line, then test it again."),
            (Criterion("loss", _("Sample loss"), "loss_percent", ">=", Decimal(2), "%", table, absolute=False),),
            cleaning,
        ),
        work("sampling_line_change", _("Sampling line change or cleaning"), "9.7.2", cleaning),
        CheckSpec(
            "manifold_pressure",
            _("Manifold pressure drop"),
            "9.6.3.1",
            "manifold_pressure",
            (
                Field(
                    "pressure_drop",
                    _("Pressure drop at the sample port"),
                    unit="kPa",
                    help=_("100 Pa is 0.1 kPa."),
                    usual=(0, 10),
                ),
                Field(
                    "sensitivity",
                    _("Pressure sensitivity"),
                    unit=C + "/kPa",
                    required=False,
                    help=_("Leave empty to use the value on the model's certificate."),
                ),
                Field("sensitivity_at", _("Concentration it was tested at"), unit=C, required=False, sign="positive"),
            ),
            _("Reduce the flow through the manifold, then test again."),
            (
                Criterion(
                    "influence",
                    _("Influence on the measured value"),
                    "influence_percent",
                    ">=",
                    Decimal(1),
                    "%",
                    f"{table}, 9.6.3.1",
                    allowance=pressure_allowance,
                ),
            ),
            three_years,
            needs_manifold=True,
        ),
        CheckSpec(
            "manifold_efficiency",
            _("Manifold collection efficiency"),
            "9.6.3.2",
            "loss",
            _pair(_("Concentration delivered, or the direct response"), _("Response through the manifold")),
            _("Clean, repair or replace the manifold, then test again."),
            (
                Criterion(
                    "loss", _("Sample loss"), "loss_percent", ">=", Decimal(2), "%", f"{table}, 9.6.3.2", absolute=False
                ),
            ),
            three_years,
            needs_manifold=True,
        ),
    )
    # Test gas in the system, and the 30 minutes that a new filter or a cleaned line needs (6.3.4, 9.7.1).
    gassed, conditioned = ("sampling_line", "manifold_efficiency"), ("filter", "filter_housing", "sampling_line_change")
    return tuple(
        replace(
            spec,
            sampling_system=True,
            minutes=30 if spec.kind in gassed else 0,
            conditioning_minutes=30 if spec.kind in conditioned else 0,
        )
        for spec in specs
    )


def without_filter(method: Method) -> Method:
    """Return the method for an analyser that has no particle filter. Its earlier filter records stay readable."""
    not_owed = {
        kind: replace(spec, retired=True, interval=None, at_installation=None, capped_by="")
        for kind, spec in method.checks.items()
        if kind in FILTER_KINDS
    }
    return replace(method, checks={**method.checks, **not_owed})


UPKEEP = (
    replace(work("consumables", _("Change of consumables"), "9.7.3"), minutes=30, upkeep=True),
    replace(work("maintenance", _("Routine maintenance"), "9.7.4"), minutes=60, upkeep=True),
)

INSTALLATION = (
    CheckSpec(
        "installation",
        _("Installation inspection"),
        "9.1, 9.3",
        "checklist",
        (
            Field("sheltered", _("The analyser is sheltered from weather, sun and temperature swings"), "flag"),
            Field("manufacturer", _("It works as, and is set up as, its manufacturer requires"), "flag"),
            Field("configuration", _("It is in the configuration that was type-approved"), "flag"),
            Field("inlet", _("Rain cannot enter the inlet"), "flag"),
            Field("materials", _("Inlet, line and filter are of materials that 6.3 allows"), "flag"),
            Field("residence_time", _("The line is as short as is practical"), "flag"),
            Field("flow", _("Sample flow or volume is within the manufacturer's limits"), "flag"),
            Field("conditioned", _("Line and filter drew ambient air for 30 minutes first"), "flag"),
        ),
        _("Put right each point that is not met, then inspect again."),
        (Criterion("unmet", _("Points not met"), "unmet", ">", Decimal(0), "", "9.3"),),
        at_installation=AT_ONCE,
        on_site=True,
    ),
    CheckSpec(
        "data_transmission",
        _("Data transmission check"),
        "9.3",
        "data_transmission",
        (
            Field("displayed", _("Values on the analyser"), "readings", C),
            Field("logged", _("The same values in the logger"), "readings", C),
            Field("received", _("The same values in the central system"), "readings", C, required=False),
            Field(
                "tolerance",
                _("Difference allowed"),
                unit=C,
                sign="not_negative",
                help=_("The resolution of the logger's input; 0 for a digital link."),
            ),
        ),
        _("Correct the logger's or the link's set-up, then check again."),
        (
            Criterion(
                "difference", _("Largest difference"), "max_difference", ">", None, C, "9.3", limit_from="tolerance"
            ),
        ),
        at_installation=AT_ONCE,
        on_site=True,
        after=("logger_change",),
    ),
)
