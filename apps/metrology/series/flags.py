"""What can be said of a reading, or of an average that holds it."""

from enum import IntFlag

from apps.metrology.text import gettext_noop as _

# A reading's code, as its source gives it.
USABLE, SOURCE_INVALID, SOURCE_MAINTENANCE = 0, 1, 2


class Flag(IntFlag):
    INVALID = 1
    MAINTENANCE = 2
    BELOW_DETECTION = 4
    REJECTED = 8
    OUT_OF_SERVICE = 16
    OVER_RANGE = 32
    UNCALIBRATED = 64
    CORRECTED = 128
    SUSPECT = 256
    UNRATIFIED = 512


LEFT_OUT = Flag.INVALID | Flag.MAINTENANCE | Flag.BELOW_DETECTION | Flag.REJECTED | Flag.OUT_OF_SERVICE

LABELS = {
    Flag.INVALID: _("Invalid at its source"),
    Flag.MAINTENANCE: _("Check or maintenance"),
    Flag.BELOW_DETECTION: _("Below minus the detection limit"),
    Flag.REJECTED: _("Rejected"),
    Flag.OUT_OF_SERVICE: _("Not in service"),
    Flag.OVER_RANGE: _("Above the certification range"),
    Flag.UNCALIBRATED: _("No calibration on record"),
    Flag.CORRECTED: _("Corrected"),
    Flag.SUSPECT: _("Suspect"),
    Flag.UNRATIFIED: _("Not ratified"),
}


def names(flags: int) -> list[str]:
    return [str(flag.name).lower() for flag in Flag(flags)]
