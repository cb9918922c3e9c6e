"""The stretches of a logged run, as the user settles them."""

import math
from typing import Any

from django import forms
from django.utils.translation import gettext as _

from apps.calibrations.models import MAX_DURATION_MIN
from apps.core.fields import NumberField
from apps.core.forms import Form, Section
from apps.core.schema_forms import MAX_ROWS
from apps.measurements.clock import instant
from apps.metrology.errors import InputError
from apps.metrology.methods import CheckSpec

SPARE_ROWS = 4


def _typed(number: float) -> str:
    """With a fourth decimal where 1.234 could be taken for a thousand."""
    text = f"{number:.10f}".rstrip("0").rstrip(".")
    return text + "0" if text[-4:-3] == "." else text


class StepForm(Form):
    def __init__(self, preview: dict[str, Any], spec: CheckSpec, unit: str, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.run, self.unit, self.interval_s = preview["run"], unit, preview["interval_s"]
        self.lists = {field.name: _(field.label) for field in spec.fields if field.type == "readings"}
        steps = self.run["steps"]
        self.count = min(len(steps) + SPARE_ROWS, MAX_ROWS)
        uses = [("", _("Leave out")), *(self.lists or {"level": _("A level")}).items()]
        section = Section(_("Steps"), spare_from=len(steps))
        for n in range(self.count):
            row = {
                f"use{n}": forms.ChoiceField(label=_("Use as"), choices=uses, required=False),
                f"concentration{n}": NumberField(unit, label=_("Applied"), required=False),
                f"start{n}": NumberField(_("min"), label=_("From"), required=False),
                f"end{n}": NumberField(_("min"), label=_("To"), required=False),
            }
            for field in row.values():
                field.needed = True  # type: ignore[attr-defined]
            self.fields |= row
            section.rows.append((str(n + 1), list(row)))
        self.layout = [section]
        for n, step in enumerate(steps):
            self.initial.update(
                {f"{key}{n}": _typed(step[key]) for key in ("concentration", "start", "end") if step[key] is not None}
            )
            self.initial[f"use{n}"] = "" if self.lists else "level"
        if self.lists and steps:
            means = [step["mean"] for step in steps]
            near = (max(means) - min(means)) / 10
            # The first of each, as a later one may follow an adjustment.
            for use, level in (("zero_readings", min(means)), ("span_readings", max(means))):
                self.initial[f"use{next(n for n, mean in enumerate(means) if abs(mean - level) <= near)}"] = use

    def figure(self) -> dict[str, Any]:
        run = self.run
        data = [
            {
                "name": _("Reading"),
                "x": run["minutes"],
                "y": run["values"],
                "mode": "lines+markers",
                "marker": {"size": 3},
            }
        ]
        if run["set_points"]:
            data.append(
                {
                    "name": _("Set point"),
                    "x": run["minutes"],
                    "y": run["set_points"],
                    "line": {"dash": "dot", "width": 1},
                }
            )
        axes = {
            "xaxis": {"title": {"text": _("Minutes from the first reading")}},
            "yaxis": {"title": {"text": self.unit}},
        }
        return {"data": data, "layout": axes}

    def _stretch(self, n: int, taken: list[tuple[float, float]]) -> str:
        start, end = self.cleaned_data[f"start{n}"], self.cleaned_data[f"end{n}"]
        if start is None or end is None:
            raise InputError(f"start{n}", _("Give both ends of the stretch."))
        start, end = float(start), float(end)
        inside = [(at, v) for at, v in zip(self.run["minutes"], self.run["values"], strict=True) if start <= at <= end]
        if not inside:
            raise InputError(f"start{n}", _("There is no reading in this stretch."))
        if any(start <= high and low <= end for low, high in taken):
            raise InputError(f"start{n}", _("This overlaps another stretch."))
        taken.append((inside[0][0], inside[-1][0]))
        return "\n".join(_typed(value) for _at, value in inside)

    def typed(self) -> dict[str, str]:
        """What the check form opens with."""
        typed: dict[str, str] = {}
        taken: list[tuple[float, float]] = []
        for n in (n for n in range(self.count) if self.cleaned_data[f"use{n}"]):
            use, applied = self.cleaned_data[f"use{n}"], self.cleaned_data[f"concentration{n}"]
            text = "" if applied is None else _typed(float(applied))
            if f"data.{use}" in typed:
                raise InputError(f"use{n}", _("Another step is used for this."))
            if use == "level":
                typed[f"data.levels[{len(taken)}].concentration"] = text
                use = f"levels[{len(taken)}].readings"
            elif use == "span_readings":
                typed["data.gas_concentration"] = text
            typed[f"data.{use}"] = self._stretch(n, taken)
        if not taken:
            raise InputError("", _("Use at least one step."))
        return typed | self._when(taken)

    def _when(self, taken: list[tuple[float, float]]) -> dict[str, str]:
        """The whole of the steps used, transients included, since none of that is ambient air."""
        edges = [step["edges"] for step in self.run["steps"]]
        spans = [*taken, *(e for e in edges if any(low <= e[1] and e[0] <= high for low, high in taken))]
        first, last = min(span[0] for span in spans) - self.interval_s / 60, max(span[1] for span in spans)
        start = instant(self.run["origin"] + round(first * 60))
        return {"performed_at": start.isoformat(), "duration_min": str(min(math.ceil(last - first), MAX_DURATION_MIN))}
