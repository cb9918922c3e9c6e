"""The demo's gas standards, and the yearly reviews that rest on them."""

from datetime import timedelta
from typing import Any

from django.core.files.base import ContentFile

from airqa_web.demo.register import BENZENE, CO
from airqa_web.demo.world import HISTORY_DAYS, World
from apps.analysers.models import Installation
from apps.certificates.gases import services
from apps.certificates.gases.models import Gas, GasCertificate
from apps.certificates.gases.tables import figures
from apps.sites.models import Site
from apps.uncertainty.reviews.selectors import owed
from apps.uncertainty.reviews.services import review_year, sign_off

CALIBRATION_GAS = {CO: (65.0, 2.0), BENZENE: (37.5, 3.0)}
# Coarse gases and drift within the tolerances take it past the stricter objective, and only that.
COARSE, COARSE_PERCENT = "CO-05", 4.8
EXPIRING, EXPIRED, CORRECTED = "SG-CEN-CO", "SG-REF-BZ", "CG-HAR-BZ"
DAYS_LEFT = {EXPIRING: 18, EXPIRED: -12}


def codes(site: Site, standard: str) -> dict[str, str]:
    tag = f"{site.code}-{'CO' if standard == CO else 'BZ'}"
    return {"calibration": f"CG-{tag}", "span": f"SG-{tag}", "zero": f"ZG-{site.code}", "zero_air": f"ZA-{site.code}"}


def load(world: World) -> None:
    for analyser in world.analysers.values():
        if (site := analyser.site) is None:
            continue
        own, (level, percent) = codes(site, analyser.standard), CALIBRATION_GAS[analyser.standard]
        cylinder = {"kind": Gas.Kind.CYLINDER, "standard": analyser.standard}
        percent = COARSE_PERCENT if analyser.code == COARSE else percent
        for role, text, (concentration, uncertainty) in (
            ("calibration", "Calibration gas", (level, percent)),
            ("span", "Span check gas", (round(0.97 * level, 1), 3.0)),
        ):
            stated = {"concentration": concentration, "uncertainty_percent": uncertainty, "unit": analyser.method.unit}
            _add(world, Gas(code=own[role], description=text, **cylinder), site, purity="In nitrogen 5.0", **stated)
        if analyser.code == COARSE:
            damp = {"co": 0.05, "h2o": 2500}
            for role, text, impurities in (("zero", "Zero gas", {"co": 0.3}), ("zero_air", "Air scrubber", damp)):
                _add(world, Gas(code=own[role], kind=Gas.Kind.ZERO_AIR, description=text), site, impurities=impurities)
    calibrator = Gas(code="DIL-1", kind=Gas.Kind.CALIBRATOR, description="Mass-flow calibrator")
    _add(world, calibrator, None, uncertainty_percent=1.0)
    spare = Gas(code="CG-SPARE-CO", kind=Gas.Kind.CYLINDER, standard=CO, description="Primary reference gas")
    _add(world, spare, None, concentration=64.8, unit="ppm", uncertainty_percent=0.8)


def _add(world: World, gas: Gas, site: Site | None, **stated: Any) -> None:
    technician, since = world.users["technician"], world.ago(HISTORY_DAYS + 5)
    world.gases[gas.code] = services.register_gas(technician, gas, site, since)
    left = DAYS_LEFT.get(gas.code, world.dice("gas", gas.code).randrange(90, 350))
    certificate = GasCertificate(
        gas=gas,
        number=f"DEMO-{gas.code}",
        issuer="Demo Gas Laboratory (synthetic)",
        valid_from=since.date(),
        valid_until=world.now.date() + timedelta(days=left),
        **stated,
    )
    services.add_certificate(technician, certificate, _scan(certificate))


def _scan(certificate: GasCertificate) -> Any:
    """Plain text, since a PDF for each would slow the demo down."""
    lines = [
        "SYNTHETIC: this file stands in for a scanned certificate in AirQA's demo. It certifies nothing.\n",
        f"Certificate {certificate.number} of {certificate.gas.code}, by {certificate.issuer}",
        figures(certificate),
        f"Valid from {certificate.valid_from} until {certificate.valid_until}\n",
    ]
    return ContentFile("\n".join(lines).encode(), f"{certificate.number}-synthetic.txt")


def load_reviews(world: World) -> None:
    """Last year's are signed off, and then a certificate under one is corrected. The scheduler adds this year's."""
    manager, old = world.users["manager"], world.gases[CORRECTED].certificates.get()
    kept = ("gas", "number", "issuer", "concentration", "unit", "purity", "valid_from", "valid_until")
    reason = "The laboratory has revised its uncertainty."
    new = GasCertificate(**{name: getattr(old, name) for name in kept}, uncertainty_percent=3.5, reason=reason)
    stays = Installation.objects.in_bulk()
    for pk, year in owed():
        if year < world.now.year:
            review = review_year(stays[pk], year)
            sign_off(manager, review, review.budget_id, "Read and accepted.")
    new.supersedes = old
    services.add_certificate(manager, new, _scan(new))
