"""Raw readings of a type test, chosen so that every result can be worked out by hand."""

from math import exp

from apps.metrology.type_approval import PROGRAMMES

CO, BENZENE = "en14626", "en14662-3"
HOURS = list(range(1, 24 * 91 + 1))


def around(mean, count, spread=0.01, first=None):
    """Readings with exactly this mean. `first` goes before them, and would spoil it if it were counted."""
    readings = [round(mean + spread * (-1) ** i, 8) for i in range(count - count % 2)] + [mean] * (count % 2)
    return readings if first is None else [first, *readings]


def step(at, span, zero=None):
    return {"at": at, "span": around(span, 3)} | ({} if zero is None else {"zero": around(zero, 3)})


def late(mean, count=4, spread=0.01):
    return around(mean, count, spread, first=99)


def levels(applied, residuals, readings):
    """The residuals sum to zero and are orthogonal to the levels, so the fitted line is y = 1.02 x + 0.1."""
    rows = [{"concentration": c, "readings": readings(round(1.02 * c + 0.1 + residuals.get(c, 0), 8))} for c in applied]
    return {"dilution_percent": 1, "levels": rows}


def co_levels(residuals):
    return levels([68, 34, 0, 51, 17, 82], residuals, lambda mean: around(mean, 5))


def benzene_levels(residuals):
    return levels([25, 5, 15, 2.5, 45, 0], residuals, lambda mean: late(mean, 3))


def drift(span, changes=None, days=range(14, 99, 14), start=None, **more):
    """`changes` gives (zero, span) readings by day; other days read as the start did."""
    read = {day: (changes or {}).get(day, (0, span)) for day in days}
    checks = [{"day": day, "zero": around(z, 5), "span": around(s, 5)} for day, (z, s) in read.items()]
    first = {"zero": around(0, 5), "span": start or around(span, 5)}
    return {"concentration": span, "start": first, "checks": checks, **more}


def parallel(first, second, hours=HOURS):
    """Two series with these means over whole days. The air is 0.3 higher by day, and 0.3 lower by night."""
    air = [0.3 if hour % 24 < 12 else -0.3 for hour in hours]
    means = {"first": first, "second": second}
    return {"hours": hours} | {name: [round(mean + swing, 8) for swing in air] for name, mean in means.items()}


def trace(rise, fall, lag=5, level=68, every=2, held=600):
    """Four cycles of a first-order response with these time constants, logged `every` so many seconds."""
    seconds, values = list(range(0, 60 + 8 * held, every)), []
    for second in seconds:
        number, since = divmod(second - 60 - lag, held)
        left = exp(-since / (fall if number % 2 else rise))
        values.append(0 if number < 0 else round(level * (left if number % 2 else 1 - left), 5))
    switches = list(range(60, 60 + 8 * held, held))
    return {"rise_s": None, "fall_s": None, "seconds": seconds, "trace": values, "switches": switches}


def interferent(tested, zero, span):
    return {"tested": tested, "concentration": 8, "zero": around(zero, 3), "span": around(round(8 + span, 8), 3)}


def availability(lost):
    return {"total_hours": 2200, "service_hours": 200, "faults": [{"day": 3, "hours": lost, "nature": "Pump"}]}


def co_tests():
    return {
        "response_time": {"concentration": 68, "rise_s": [38, 42, 39, 41], "fall_s": [44, 46, 45, 45]},
        "short_term_drift": {
            "concentration": 68,
            "hours": 12,
            "start": {"zero": around(0.02, 20), "span": around(68, 20)},
            "end": {"zero": around(-0.03, 20), "span": around(68.2, 20)},
        },
        "repeatability": {"concentration": 8, "low": around(0, 20, 0.1), "readings": around(8, 20, 0.2)},
        "lack_of_fit": co_levels({0: 0.1, 17: -0.2, 34: 0.1}),
        "pressure": {"concentration": 68, "low": step(80, 69), "high": step(110, 67.5)},
        "gas_temperature": {"concentration": 68, "low": step(0, 68), "high": step(30, 68.6)},
        "surrounding_temperature": {
            "concentration": 68,
            "before": step(20, 68, 0),
            "low": step(0, 67.05, 0.21),
            "between": step(22, 68.2, 0),
            "high": step(30, 69.02, 0.09),
            "after": step(20, 68.4, 0),
        },
        "voltage": {"concentration": 68, "low": step(210, 68, 0.3), "high": step(245, 68.07, -0.05)},
        "interferents": {
            "mixture_percent": 4,
            "h2o": interferent(19, 0.1, 0.2),
            "co2": interferent(500, -0.1, -0.15),
            "no": interferent(1, 0.05, 0.05),
            "n2o": interferent(50, 0.02, 0.04),
        },
        "averaging": {
            "concentration": 8,
            "runs": [{"constant": around(8, 4), "varying": around(half, 4)} for half in (3.96, 3.92, 3.88)],
        },
        "port_difference": {"concentration": 68, "sample": around(68, 3), "calibration": around(68.17, 3)},
        "long_term_drift": drift(68, {42: (-0.3, 68), 70: (0.1, 69.5)}),
        "reproducibility": parallel(1.02, 0.98),
        "availability": availability(100),
    }


def ends(low, first, high, second):
    return {"concentration": 38, "low": {"at": low, "span": late(first)}, "high": {"at": high, "span": late(second)}}


def benzene_tests():
    compared = {"concentration": 5.2, "mixture_percent": 8, "without": late(5.2, 2)}
    return {
        "short_term_drift": {
            "concentration": 38,
            "hours": 12,
            "start": {"span": late(38)},
            "end": {"span": late(37.4)},
        },
        "repeatability": {
            "low_concentration": 0.5,
            "concentration": 5.2,
            "low": late(0.5, 10, 0.03),
            "readings": late(5.2, 10, 0.09),
        },
        "lack_of_fit": benzene_levels({0: 0.03, 2.5: -0.06, 5: 0.03}),
        "pressure": ends(80, 37, 110, 38.5),
        "surrounding_temperature": ends(0, 38.8, 30, 37.6) | {"adjusted": 38},
        "voltage": ends(210, 38.3, 240, 38),
        "water": compared | {"tested": 19, "with": late(5.01, 2)},
        "organic_compounds": compared | {"with": late(5.35, 2)},
        "carry_over": {"concentration": 45, "runs": [{"high": [45, 45.1], "zero": zero} for zero in (0.2, 0.3, 0.7)]},
        "port_difference": {"concentration": 38, "sample": late(38.19), "calibration": late(38)},
        "long_term_drift": benzene_drift({28: (0.2, 40)}),
        "reproducibility": parallel(2.1, 2),
        "availability": availability(40),
    }


def benzene_drift(changes):
    return drift(38, changes, [*range(2, 14, 2), *range(14, 99, 14)], late(38))


TESTS = {CO: co_tests, BENZENE: benzene_tests}


def setup(standard, test):
    """Conditions with nothing to report."""
    procedure = PROGRAMMES[standard].procedures[test]
    given = {"equipment": "Calibrator", "settings": "As delivered"}
    if procedure.uses_gas:
        pure = {"co2": 4, "no": 1, "n2o": 0.5, "h2o": 150} if standard == CO else {"organics": 1, "h2o": 150}
        zero = pure | {"co" if standard == CO else "benzene": 0.1}
        given |= {"gas": "Cylinder 7", "gas_percent": 3, "traceable": True, "test_gas": pure, "zero_gas": zero}
    if procedure.in_field:
        return given | {"traffic_site": True, "not_adjusted": True, "station_temperature": {"min": 16, "max": 24}}
    room = {"set": 21, "min": 19, "max": 23}
    given |= {"warmed_up": True, "filter_fitted": True, "surrounding_temperature": room}
    given |= {"pressure": {"set": 101, "min": 100.8, "max": 101.2}, "voltage": {"set": 230, "min": 227.7, "max": 232.3}}
    if standard == CO:
        given |= {"self_correction_off": True, "gas_temperature": room, "flow": {"set": 1, "min": 0.99, "max": 1.01}}
    else:
        given["volume"] = {"set": 200, "min": 198, "max": 202}
    return {name: value for name, value in given.items() if name != test}
