"""The demo's people, sites, models and analysers."""

from datetime import date

from airqa_web.demo.world import HISTORY_DAYS, World
from apps.accounts import services as accounts
from apps.accounts.models import User
from apps.analysers import services as analysers
from apps.analysers.models import Analyser, AnalyserModel
from apps.calibrations.services.adjustments import Wanted, adjust
from apps.core import audit
from apps.core.access import Role
from apps.core.models import Network
from apps.sites.models import Site
from apps.sites.services import save_site

CO, BENZENE = "en14626", "en14662-3"
SWAPPED_DAYS_AGO = 200

SITES = [
    ("CEN", "Central Square", "traffic", "urban", 50.11, 8.68),
    ("HAR", "Harbour Road", "industrial", "suburban", 50.09, 8.55),
    ("PRK", "North Park", "background", "urban", 50.16, 8.66),
    ("RNG", "Ring Road", "traffic", "suburban", 50.07, 8.74),
    ("REF", "Refinery Fence", "industrial", "suburban", 50.03, 8.47),
    ("HIL", "Hill Top", "background", "rural", 50.22, 8.45),
]
CONDITIONS = {
    "pressure": {"min": 97, "max": 103, "at_calibration": 100},
    "gas_temperature": {"min": 10, "max": 30, "at_calibration": 20},
    "surrounding_temperature": {"min": 18, "max": 26, "at_calibration": 21},
    "voltage": {"min": 220, "max": 238, "at_calibration": 230},
    "h2o": {"min": 6, "max": 19},
    "co2": {"min": 410, "max": 490},
    "no": {"min": 0, "max": 0.4},
    "n2o": {"min": 0, "max": 40},
}


def _tested(value: float, at: float) -> dict[str, float]:
    return {"value": value, "at": at}


def _interferent(zero: float, span: float, tested: float) -> dict[str, float]:
    return {"zero": zero, "span": span, "at": 8.6, "tested": tested}


MODELS = {
    CO: (
        "IR-300",
        "Non-dispersive infrared, gas filter correlation",
        {
            "repeatability_zero": 0.04,
            "repeatability": _tested(0.06, 8.6),
            "rise_time_s": 42,
            "fall_time_s": 45,
            "lack_of_fit_percent": 1.2,
            "pressure": _tested(0.08, 65),
            "gas_temperature": _tested(0.03, 65),
            "surrounding_temperature": _tested(0.09, 65),
            "voltage": _tested(0.01, 65),
            "interferents": {
                "h2o": _interferent(0.12, 0.18, 19),
                "co2": _interferent(-0.05, -0.07, 500),
                "no": _interferent(0.03, 0.04, 1),
                "n2o": _interferent(0.02, 0.04, 50),
            },
            "averaging_percent": 2.1,
            "port_difference_percent": 0.2,
            "calibration_gas_percent": 2.0,
            "reproducibility_percent": 1.8,
            "zero_drift": 0.21,
            "span_drift_percent": 1.9,
        },
    ),
    BENZENE: (
        "GC-12",
        "Gas chromatography, photo-ionisation detector",
        {
            "repeatability_zero": 0.03,
            "repeatability": _tested(0.09, 5),
            "repeatability_count": 10,
            "lack_of_fit_percent": 2.2,
            "pressure": _tested(0.06, 38),
            "surrounding_temperature": _tested(0.05, 38),
            "voltage": _tested(0.004, 38),
            "water": _tested(0.009, 5),
            "carry_over": _tested(0.4, 45),
            "port_difference_percent": 0.3,
            "calibration_gas_percent": 3.0,
            "reproducibility": 0.16,
            "span_drift_percent": 4.1,
        },
    ),
}


def load(world: World) -> None:
    network = Network(pk=1, name="Demo network", operator="Demo Air Quality Agency (synthetic)", synthetic=True)
    network.first_run_over = True
    audit.save(None, network)
    _people(world)
    for standard, (name, principle, characteristics) in MODELS.items():
        model = AnalyserModel(
            standard=standard,
            manufacturer="Synthetic Instruments",
            name=name,
            principle=principle,
            certificate_number=f"DEMO-TA-{name}",
            certificate_issuer="Demo Test House (synthetic)",
            certificate_date=date(world.now.year - 4, 3, 14),
            consumables_months=6,
            maintenance_months=12,
            characteristics=characteristics,
        )
        world.models[standard] = analysers.save_model(world.users["manager"], model)
    for standard, limits in (
        (CO, {"zero_drift": 1.0, "span_drift": 8.0}),
        (BENZENE, {"zero_drift": 0.3, "span_drift": 10}),
    ):
        adjust(world.users["manager"], standard, None, "calibration", Wanted(limits=limits, reason="Quality manual."))
    _sites(world)


def _people(world: World) -> None:
    for role in (Role.MANAGER, Role.TECHNICIAN, Role.AUDITOR):
        user = User.objects.filter(username=role.value).first() or User(username=role.value)
        user.role, user.email = role, user.email or f"{role.value}@example.org"
        world.users[role.value] = accounts.save_user(None, user)
        world.passwords[user.username] = accounts.set_password(None, user)


def _sites(world: World) -> None:
    manager = world.users["manager"]
    for code, name, kind, area, latitude, longitude in SITES:
        site = Site(
            code=code,
            name=name,
            time_zone="Europe/Berlin",
            type=kind,
            area=area,
            address="Synthetic site",
            latitude=latitude,
            longitude=longitude,
            altitude_m=810 if code == "HIL" else 105,
            sampling="line" if code == "HIL" else "manifold",
            inlet_height_m=3.2,
            line_material="glass" if code != "HIL" else "steel",
            line_length_m=2.4,
            residence_time_s=3.5,
            filter_material="ptfe",
            conditions=dict(CONDITIONS),
        )
        if code == "HIL":
            site.conditions["pressure"] = {"min": 89, "max": 95, "at_calibration": 92}
            site.conditions["surrounding_temperature"] = {"min": 8, "max": 34, "at_calibration": 21}
        world.sites[code] = save_site(manager, site)
    for standard, prefix, sites in ((CO, "CO", SITES), (BENZENE, "BZ", SITES[:5])):
        for number, (code, *_rest) in enumerate(sites, 1):
            _add(world, f"{prefix}-{number:02}", standard, world.sites[code])
    spare, old = _add(world, "CO-07", CO, None), world.analysers["CO-03"]
    at = world.ago(SWAPPED_DAYS_AGO, 6)
    analysers.install(manager, spare, world.sites["PRK"], at, old, "CO-03 goes to the workshop for an overhaul.")
    for analyser in (spare, old):
        analyser.refresh_from_db()


def _add(world: World, code: str, standard: str, site: Site | None) -> Analyser:
    serial = f"SYN-{world.dice(code).randrange(10_000, 99_999)}"
    analyser = Analyser(code=code, standard=standard, model=world.models[standard], serial_number=serial)
    installed_at = world.ago(HISTORY_DAYS, 6) if site else None
    world.analysers[code] = analysers.save_analyser(world.users["manager"], analyser, site, installed_at)
    return world.analysers[code]
