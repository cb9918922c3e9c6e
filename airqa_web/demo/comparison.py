"""Benzene, series S2, of JRC report EUR 27012: real figures, unlike the rest of the demo."""

from datetime import date
from decimal import Decimal

from airqa_web.demo.world import World
from apps.accounts.models import User
from apps.comparisons.models import Comparison, Compound, Level, Participant
from apps.comparisons.services import results, setup
from apps.reports.kinds import KINDS
from apps.reports.services import request_report

SOURCE = (
    "European Commission, Joint Research Centre: report EUR 27012 EN (2014), doi:10.2788/05280, Tables 4 and 8.I. "
    "© European Union, 2014. These are real measurements, evaluated anew by AirQA from the rounded figures."
)
DESCRIPTION = (
    "Benzene in series S2: eleven steps, up (A) and down (B). Two of the eleven instruments reported nothing in it. "
    "The means at 4A are worked back from the published biases."
)
# Reference value in µg/m³, and its standard uncertainty in %.
LEVELS = {
    "1A": ("1.04", "10.11"),
    "2A": ("3.10", "0.50"),
    "3A": ("5.17", "1.78"),
    "4A": ("10.41", "0.30"),
    "5A": ("31.23", "1.02"),
    "6": ("52.05", "0.33"),
    "5B": ("31.23", "0.37"),
    "4B": ("10.41", "1.32"),
    "3B": ("5.17", "3.06"),
    "2B": ("3.10", "4.40"),
    "1B": ("1.04", "15.10"),
}
# For each level, the mean in µg/m³ and its expanded uncertainty in %.
RESULTS = {
    "VMM-1": (
        "0.95/2.95 2.78/12.23 5.06/4.75 10.39/2.31 31.37/0.54 53.50/2.83 "
        "31.41/2.30 10.43/0.67 5.12/1.37 3.10/3.68 1.12/7.50"
    ),
    "VMM-2": (
        "0.74/3.78 2.44/17.99 4.93/0.57 11.01/0.13 36.62/0.97 65.14/0.02 "
        "37.05/0.23 11.35/0.62 5.13/0.82 2.81/1.50 0.86/11.46"
    ),
    "EKONERG": (
        "1.01/14.85 2.82/10.07 4.99/8.90 10.23/8.13 31.14/7.64 53.83/7.54 "
        "31.31/7.64 10.34/8.12 5.07/8.88 3.04/9.87 1.09/14.31"
    ),
    "HMS": (
        "0.96/8.16 2.74/5.12 4.63/4.76 9.29/4.73 27.91/4.59 47.64/4.58 "
        "28.14/4.62 9.47/4.65 4.68/4.70 2.83/4.95 1.00/8.04"
    ),
    "AAA": (
        "1.16/21.24 2.95/21.23 5.43/21.26 10.54/21.53 29.83/23.76 47.27/27.18 30.00/23.78 10.78/21.54 - - 1.09/21.16"
    ),
    "GIOS": (
        "1.41/13.05 2.95/13.00 5.18/13.02 10.30/13.01 30.94/13.00 52.47/13.00 "
        "31.12/13.00 10.81/13.01 5.23/13.01 2.99/12.97 1.43/12.98"
    ),
    "IPH_S": (
        "0.93/67.10 2.95/37.56 5.09/31.86 9.94/28.03 30.08/25.33 50.39/24.79 "
        "30.11/25.33 10.03/27.99 5.11/31.81 2.99/37.37 1.01/63.75"
    ),
    "ISCIII": (
        "1.10/57.62 2.89/22.94 4.99/13.72 10.37/7.23 32.15/3.15 55.42/2.35 "
        "32.65/3.16 10.82/6.99 5.26/13.01 3.13/21.13 1.22/52.47"
    ),
    "AEA": (
        "1.35/19.30 3.01/8.65 5.28/4.93 10.49/2.48 30.90/0.84 43.29/0.60 "
        "31.18/0.83 10.79/2.41 5.43/4.79 3.34/7.79 1.42/18.30"
    ),
}


def _share(value: str, percent: str) -> float:
    return float(Decimal(value) * Decimal(percent) / 100)


def enter(organiser: User | None) -> Comparison:
    comparison = Comparison(
        code="JRC-2013",
        title="Third EC-JRC comparison of automatic BTEX analysers",
        organiser="European Commission, Joint Research Centre",
        held_on=date(2013, 11, 12),
        description=DESCRIPTION,
        source=SOURCE,
    )
    setup.save_comparison(organiser, comparison)
    benzene = setup.save_compound(organiser, Compound(comparison=comparison, name="Benzene", basis=Compound.Basis.N37))
    levels = [
        Level(compound=benzene, series="S2", name=name, value=float(value), standard_uncertainty=_share(value, percent))
        for name, (value, percent) in LEVELS.items()
    ]
    setup.save_levels(organiser, benzene, [(level, "") for level in levels])
    entries = []
    for name, cells in RESULTS.items():
        participant = setup.save_participant(organiser, Participant(comparison=comparison, name=name))
        for level, cell in zip(levels, cells.split(), strict=True):
            if cell != "-":
                mean, percent = cell.split("/")
                values = {"mean": mean, "expanded_uncertainty": _share(mean, percent)}
                entries.append(results.Entry(participant, level, values))
    results.record_results(organiser, comparison, entries)
    return comparison


def load(world: World) -> None:
    manager = world.users["manager"]
    request_report(manager, KINDS["comparison"], enter(manager), coded=False)
