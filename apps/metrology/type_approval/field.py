"""The formulae of the field test (8.5). Formula numbers are given as CO / benzene."""

from decimal import Decimal
from itertools import pairwise

from apps.metrology.errors import InputError
from apps.metrology.inputs import Values
from apps.metrology.numbers import settle, show
from apps.metrology.statistics import mean
from apps.metrology.type_approval.evidence import hold_parallel
from apps.metrology.type_approval.response import check_columns
from apps.metrology.type_approval.spec import Trial, positive

FIELD_DAYS = 90
FORTNIGHT = 14
# Two analysers that are each available for 90 % of the time share at least this much of it.
PAIRED_PERCENT = 80
LONGEST_STEP_HOURS = 2
LONGEST_FIELD_DAYS = 730
MOST_SERVICE_PERCENT = 20


def _require_three_months(t: Trial, days: Decimal) -> None:
    if days < FIELD_DAYS:
        t.unfinished = f"It covers {show(days, 3, FIELD_DAYS)} days; the field test takes {FIELD_DAYS} (8.5.1)."


def _drifts(t: Trial) -> list[Values]:
    """Formulae 14 and 15 / 10 and 11, for each check against the start."""
    applied, start, rows = t.span_gas(), t.data["start"], list[Values]()
    zero, span = t.mean("Zero, day 0", start["zero"], 0), t.mean("Span, day 0", start["span"], applied)
    for index, check in enumerate(t.data["checks"]):
        day = check["day"]
        if rows and day <= rows[-1]["day"]:
            raise InputError(f"checks[{index}].day", "Must be later than the check before it.")
        drift = t.mean(f"Zero, day {show(day)}", check["zero"], 0) - zero
        now = positive(t.mean(f"Span, day {show(day)}", check["span"], applied), f"checks[{index}].span")
        rows.append({"day": day, "zero_drift": drift, "span_drift_percent": 100 * (now - span - drift) / now})
    return rows


def _long_term_drift(t: Trial, required: Decimal, early_gap: int) -> None:
    rows = _drifts(t)
    limits = {limit.quantity: limit.limit for limit in t.procedure.limits if limit.quantity in rows[0]}
    over = next((row for row in rows if any(abs(settle(row[name])) > most for name, most in limits.items())), None)
    days = [Decimal(0), *(row["day"] for row in rows)]
    held = days[-1]
    if over:
        held = max(Decimal(0), min(over["day"] - FORTNIGHT, days[rows.index(over)]))
        t.deviations.append(f"The drift was beyond its limit on day {show(over['day'])} (8.5.4).")
        # From that check on, a reading far from its gas is the drift that was found. Each check has two series.
        del t.responses[2 * (rows.index(over) + 1) :]
    period = min(held, t.data.get("maintenance_days", held))
    # Up to the check that closes the period. With no period at all, the check that broke the limit.
    within = [over] if over and not held else [row for row, since in zip(rows, days, strict=False) if since < period]
    t.results |= {name: max((row[name] for row in within), key=abs) for name in limits}
    t.results |= {"unattended_days": period, "checks": rows}
    t.limits["unattended_days"] = required
    t.characteristics["span_drift_percent"] = t.results["span_drift_percent"]
    if not over or period >= required:
        _require_three_months(t, days[-1])
    for since, until in pairwise(days):
        if until - since > (gap := early_gap if since < FORTNIGHT else FORTNIGHT):
            t.deviations.append(
                f"No check between days {show(since)} and {show(until)}; one is due every {gap} (8.5.3)."
            )
    since, until = max(pairwise(days), key=lambda pair: pair[1] - pair[0])
    if until - since > 2 * FORTNIGHT:
        t.shows_nothing.append(
            f"The drift between days {show(since)} and {show(until)} is unknown: the test needs a check at least "
            f"every {2 * FORTNIGHT} days (8.5.3)."
        )


def drift_over_three_months(t: Trial) -> None:
    """CO: the drift must hold for three months, or for the manufacturer's shorter period of two weeks or more."""
    stated = t.data.get("maintenance_days", FIELD_DAYS)
    _long_term_drift(t, Decimal(max(FORTNIGHT, min(FIELD_DAYS, stated))), FORTNIGHT)
    t.characteristics["zero_drift"] = t.results["zero_drift"]


def drift_over_two_weeks(t: Trial) -> None:
    """Benzene: two weeks are enough, and the first of them are checked every other day."""
    _long_term_drift(t, Decimal(FORTNIGHT), 2)


def _parallel(t: Trial) -> list[tuple[Decimal, Decimal]]:
    check_columns(t.data, "hours", "first", "second")
    hours = t.data["hours"]
    steps = sorted(later - earlier for earlier, later in pairwise(hours))
    step = steps[len(steps) // 2]
    duration = hours[-1] - hours[0] + step
    _require_three_months(t, duration / 24)
    if (share := 100 * len(hours) * step / duration) < PAIRED_PERCENT:
        text = f"Parallel values cover only {show(share, 3, PAIRED_PERCENT)} % of the field test (8.5.1)."
        if share < 50:
            t.unfinished = text
        t.deviations.append(text)
    t.require("Time between the values", step, 0, LONGEST_STEP_HOURS, "h")
    hold_parallel(t, step)
    return list(zip(t.data["first"], t.data["second"], strict=True))


def _reproducibility(t: Trial, pairs: list[tuple[Decimal, Decimal]]) -> Decimal:
    sd = (mean([(a - b) ** 2 for a, b in pairs]) / 2).sqrt()
    t.results |= {"pairs": len(pairs), "sd": sd, "field_mean": mean(t.data["first"] + t.data["second"])}
    return sd


def reproducibility(t: Trial) -> None:
    """Benzene Formulae 12 and 13, on the values as measured."""
    t.characteristics["reproducibility"] = _reproducibility(t, _parallel(t))


def reproducibility_8h(t: Trial) -> None:
    """CO Formulae 16 and 17, on running 8-hour means of at least six parallel hours."""
    by_hour = dict(zip(t.data["hours"], _parallel(t), strict=True))
    if any(hour % 1 for hour in by_hour):
        raise InputError("hours", "Give hourly means, with whole hours.")
    ends = sorted({hour + later for hour in by_hour for later in range(3)})
    windows = ([by_hour[end - back] for back in range(8) if end - back in by_hour] for end in ends)
    means = [(mean([a for a, _ in w]), mean([b for _, b in w])) for w in windows if len(w) >= 6]
    if not means:
        raise InputError("hours", "No 8-hour period has six parallel hours.")
    if not t.unfinished:
        t.require("Valid 8-hour means", Decimal(len(means)), FIELD_DAYS * 24 // 2, None, "pairs")
    percent = 100 * _reproducibility(t, means) / positive(t.results["field_mean"], "first")
    t.results["sd_percent"] = t.characteristics["reproducibility_percent"] = percent


def availability(t: Trial) -> None:
    """Formula 18 / 14."""
    total = t.data["total_hours"] - t.data["service_hours"]
    if total <= 0:
        raise InputError("service_hours", "Must be less than the length of the field test.")
    lost = sum((fault["hours"] for fault in t.data.get("faults", [])), Decimal(0))
    if lost > total:
        raise InputError("faults", "The malfunctions add up to more than the time available.")
    t.results |= {
        "available_hours": total,
        "valid_hours": total - lost,
        "availability_percent": 100 * (total - lost) / total,
    }
    _require_three_months(t, t.data["total_hours"] / 24)
    if not t.unfinished:
        # A length typed in minutes would dilute every malfunction, and so would repairs booked as maintenance.
        t.require("Length of the field test", t.data["total_hours"], FIELD_DAYS * 24, LONGEST_FIELD_DAYS * 24, "h")
        most = t.data["total_hours"] * MOST_SERVICE_PERCENT / 100
        t.require("Calibration, conditioning and maintenance", t.data["service_hours"], 0, most, "h")
    for fault in t.data.get("faults", []):
        t.deviations.append(
            f"Malfunction on day {show(fault['day'])}, {show(fault['hours'])} h: {fault['nature']} (8.5.6)."
        )
