"""A budget's inputs while they are being collected, each with its source."""

from copy import deepcopy
from dataclasses import dataclass, field
from datetime import date
from typing import Any

Source = dict[str, str]


@dataclass
class Gathered:
    """Its fields become the columns of a `Budget`, where they are described."""

    standard: str
    stage: str
    year: int
    period_start: date | None = None
    period_end: date | None = None
    inputs: dict[str, dict[str, Any]] = field(default_factory=lambda: {"characteristics": {}, "conditions": {}})
    sources: dict[str, list[Source]] = field(default_factory=dict)
    missing: list[dict[str, str]] = field(default_factory=list)
    notes: list[dict[str, str]] = field(default_factory=list)
    outside: list[dict[str, Any]] = field(default_factory=list)
    certificate_ids: list[int] = field(default_factory=list)
    recheck_on: date | None = None

    def put(self, path: str, value: Any, *sources: Source) -> None:
        part, name = path.split(".")
        self.inputs[part][name] = deepcopy(value)
        self.sources[path] = list(sources)

    def note(self, label: str, url: str = "") -> None:
        self.notes.append({"label": label, "url": url})

    def gap(self, code: str, label: str, url: str) -> None:
        self.missing.append({"code": code, "label": label, "url": url})

    @property
    def missing_inputs(self) -> list[dict[str, str]]:
        return [item for item in self.missing if "code" not in item]


def source(kind: str, label: str, url: str = "") -> Source:
    return {"kind": kind, "label": label, "url": url}
