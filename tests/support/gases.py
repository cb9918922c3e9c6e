"""Gas standards for tests, made through the real services."""

from datetime import date

from apps.certificates.gases import services
from apps.certificates.gases.models import Gas, GasCertificate
from tests import factories as f

FIGURES = {"cylinder": {"concentration": 65, "unit": "ppm", "uncertainty_percent": 2}, "zero_air": {}}


def make_gas(code, site=None, kind="cylinder", standard=f.CO, certified=True, **stated):
    gas = services.register_gas(None, Gas(code=code, kind=kind, standard=standard), site, f.INSTALLED)
    if certified:
        certify(gas, **stated)
    return gas


def certify(gas, start="2024-01-01", end="2099-12-31", **stated):
    stated = {"number": f"C-{gas.code}", **FIGURES.get(gas.kind, {"uncertainty_percent": 1}), **stated}
    days = {"valid_from": date.fromisoformat(start), "valid_until": date.fromisoformat(end)}
    return services.add_certificate(None, GasCertificate(gas=gas, issuer="Lab", **days, **stated))


def check(analyser, when, span=60, **gases):
    return f.record(analyser, "zero_span", when, {"zero": 0, "span": span}, **gases)


def calibrate(analyser, when, reads=65, **gases):
    data = {"gas_concentration": 65, "zero_readings": [0] * 10, "span_readings": [reads] * 10}
    return f.record(analyser, "calibration", when, data, **gases)


def codes(record):
    record.refresh_from_db()
    return [flag["code"] for flag in record.gas_flags]
