"""What a user may tell the reader about a file."""

import codecs
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from apps.metrology.errors import InputError
from apps.metrology.text import quoted

CHOICES = {
    "stamps": ("end", "start"),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": ("point", "comma"),
    "repeated_hour": ("first", "second"),
    "skipped_hour": ("reject",),
    "duplicates": ("first", "last"),
}
NO_FLAGS = "none"


@dataclass(frozen=True)
class Options:
    """An empty field leaves the matter to the file."""

    column: str = ""
    unit: str = ""
    time_zone: str = ""
    default_zone: str = ""  # the site's: ranks below the file's own statement
    stamps: str = ""
    date_order: str = ""
    decimal: str = ""
    missing: list[str] = field(default_factory=list)
    where: list[str] = field(default_factory=list)  # "COLUMN=VALUE"
    sheet: str = ""
    encoding: str = ""
    interval: int | None = None  # seconds
    repeated_hour: str = ""
    skipped_hour: str = ""
    duplicates: str = ""
    date_column: str = ""
    time_column: str = ""
    flag_column: str = ""  # NO_FLAGS ignores the file's flags
    valid_flags: list[str] = field(default_factory=list)
    extra_columns: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if getattr(self, name) not in ("", *choices):
                raise InputError(name, f"{quoted(getattr(self, name))} is not one of {', '.join(choices)}.")
        if self.interval is not None and not (isinstance(self.interval, int) and 1 <= self.interval <= 366 * 86400):
            raise InputError("interval", "Give a whole number of seconds, from 1 to a year.")
        for condition in self.where:
            if "=" not in condition:
                raise InputError("where", f"{quoted(condition)} is not of the form COLUMN=VALUE.")
        try:
            b"".decode(self.encoding or "utf-8")
            "a".encode(codecs.lookup(self.encoding or "utf-8").name)
        except (LookupError, ValueError):
            raise InputError("encoding", f"{quoted(self.encoding)} is not a known encoding.") from None

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Options":
        """Other keys and empty values are passed over, so a form's or a command's values can be given whole."""
        return cls(**{each.name: data[each.name] for each in fields(cls) if data.get(each.name) not in (None, "")})
