"""What 6.3 of each ambient standard asks of the construction of a sampling system."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Materials:
    named: tuple[str, ...]
    # False: the standard asks only for an inert material, and the named ones are its examples.
    closed: bool = False

    def allow(self, material: str) -> bool | None:
        """None when the material alone does not tell."""
        return True if material in self.named else False if self.closed else None


@dataclass(frozen=True)
class Construction:
    line: Materials
    filter: Materials
    residence_time_s: int | None = None


CONSTRUCTION = {
    "en14626": Construction(Materials(("ptfe", "fep", "glass", "steel")), Materials(("ptfe",), closed=True)),
    "en14662-3": Construction(Materials(("glass", "steel")), Materials(("ptfe", "glass", "steel")), 6),
}
