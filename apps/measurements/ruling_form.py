"""The form on which a manager rules on a fault's data."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from apps.core.fields import LocalTimeField, NumberField, reason_field
from apps.core.forms import Form, Section
from apps.core.rest.fields import parse_instant
from apps.core.times import show_time
from apps.faults import following, selectors
from apps.faults.models import Stretch, SuspectPeriod
from apps.faults.services.rulings import Order, Seen, later_passes
from apps.measurements.suggestion import suggested_correction
from apps.metrology.consequences.facts import CORRECT, KEEP, REJECT
from apps.metrology.consequences.spans import Span, hull
from apps.metrology.errors import InputError

FOLLOW = "follow"
MAX_PASSES_OFFERED = 50


class RulingForm(Form):
    decision = forms.ChoiceField(label=_("Ruling"), widget=forms.RadioSelect)
    reason = reason_field()
    ends_at_check = forms.ChoiceField(
        label=_("End the doubt at a later passed check"),
        required=False,
        help_text=_("Your ruling then holds up to that check, and the data after it are kept."),
    )
    replace = forms.BooleanField(label=_("Replace the earlier ruling, where this one covers its time"), required=False)
    shows_stored_values = False  # It has a conflict of its own, by `as_shown`.
    everywhere = forms.BooleanField(required=False)
    zero_offset = NumberField(label=_("Error at zero"), required=False)
    span_error_percent = NumberField("%", label=_("Error at span"), required=False)
    gradual = forms.BooleanField(label=_("The error built up steadily since the last good check"), required=False)

    layout = [
        Section(names=["decision", "reason"]),
        Section(
            _("Which data"),
            ["from", "to", "ends_at_check", "replace", "everywhere"],
            _("Leave the times empty for all of them. What you leave out stays as it is."),
        ),
        Section(
            _("Only if you correct by fixed figures"),
            ["zero_offset", "span_error_percent", "gradual"],
            _("How far the analyser read high at the failed check; negative if low. That check suggests the figures."),
        ),
    ]

    def __init__(
        self, period: SuspectPeriod, periods: Sequence[SuspectPeriod], stretches: Sequence[Stretch], **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.period, self.periods, self.stretches = period, periods, stretches
        self.extent = hull(stretch.span for stretch in stretches)
        self._offer_decisions()
        self._offer_parts()

    def _offer_decisions(self) -> None:
        analyser, suggested = self.period.analyser, following.is_suggested(self.period, self.periods, self.extent)
        choices = [(KEEP, _("Keep the data")), (CORRECT, _("Correct by fixed figures")), (REJECT, _("Reject the data"))]
        if following.shows_drift(self.periods):
            label = (
                _("Correct by following the checks (suggested)") if suggested else _("Correct by following the checks")
            )
            choices.insert(1, (FOLLOW, label))
            self.fields["decision"].help_text = _(
                "Following the checks takes out the drift that each one measured. It starts at the baseline, before "
                "the data in doubt, so that it leaves no step."
            )
        if hasattr(analyser, "feed") and analyser.feed.drift_correction:
            self.fields["gradual"].help_text = _(
                "Correcting turns linear drift correction off between the calibrations before and after this time, "
                "so values outside it change too."
            )
        self.fields["decision"].choices = choices  # type: ignore[attr-defined]
        self.fields["zero_offset"].unit = analyser.method.unit  # type: ignore[attr-defined]
        zero, span = suggested_correction(self.period)
        self.initial.update(zero_offset=round(zero, 3), span_error_percent=round(span, 3), gradual=True)
        if (ruling := self.period.ruling) and ruling.has_figures:
            self.initial.update(
                {name: getattr(ruling, name) for name in ("zero_offset", "span_error_percent", "gradual")}
            )

    def _offer_parts(self) -> None:
        period, in_doubt = self.period, [stretch for stretch in self.stretches if stretch.ruling_id is None]
        has_rulings = len(in_doubt) < len(self.stretches)
        # Beside earlier rulings, it offers the first part that is still in doubt.
        offered = (in_doubt[0].start, in_doubt[0].end) if has_rulings and in_doubt else (None, None)
        for name, label, initial in zip(("from", "to"), (_("From"), _("To")), offered, strict=True):
            self.fields[name] = field = LocalTimeField(label=label, required=False, initial=initial)
            field.use_zone(period.zone)
        self.passes = {str(check.pk): check for check in later_passes(period)}
        passes = [(key, show_time(check.performed_at, period.zone)) for key, check in self.passes.items()]
        self.fields["ends_at_check"].choices = [("", ""), *passes[:MAX_PASSES_OFFERED]]  # type: ignore[attr-defined]
        elsewhere = Stretch.objects.filter(fault=period.fault_id, ruling=None).exclude(
            installation=period.installation_id
        )
        others = sorted({f"{code} ({site})" for code, site in elsewhere.values_list("analyser__code", "site__code")})
        self.fields["everywhere"].label = _("Rule alike on this fault's data in doubt of %s") % ", ".join(others)
        for name, applies in (("ends_at_check", passes), ("replace", has_rulings), ("everywhere", others)):
            if not applies:
                del self.fields[name]

    def order(self) -> Order:
        given = self.cleaned_data
        order = Order(
            decision=CORRECT if given["decision"] == FOLLOW else given["decision"],
            reason=given["reason"],
            zero_offset=given["zero_offset"] or 0,
            span_error_percent=given["span_error_percent"] or 0,
            gradual=given["gradual"],
            follow_checks=given["decision"] == FOLLOW,
            start=given["from"],
            end=given["to"],
            ends_at_check=self.passes.get(given.get("ends_at_check", "")),
        )
        # If the ruling is one that the manager has not seen, the service says that instead.
        if not given.get("replace") and self.seen().version in (None, self.as_shown()["version"]):
            part = Span.of(order.start or self.extent.start, None if order.ends_at_check else order.end)
            if any(stretch.ruling_id and stretch.span.overlaps(part) for stretch in self.stretches):
                text = _("A ruling covers some of this time already. Tick this to replace it, or give other times.")
                raise InputError("replace", str(text))
        return order

    def as_shown(self) -> dict[str, Any]:
        """Return the hidden values that say how things stand now, so that a form left open gets a conflict."""
        return {
            "version": selectors.version_of(self.period.fault_id, self.period.installation_id),
            "failures": len(self.periods),
            "start": self.extent.start.isoformat(),
            "end": self.extent.end.isoformat() if self.extent.ended_at else "",
        }

    def seen(self) -> Seen:
        def number(name: str) -> int | None:
            text = self.data.get(name, "")
            return int(text) if text.isdecimal() and len(text) < 18 else None

        def instant(name: str) -> datetime | None:
            return parse_instant(text) if (text := self.data.get(name)) else None

        start = instant("start")
        extent = Span.of(start, instant("end")) if start else None
        return Seen(version=number("version"), extent=extent, failures=number("failures"))
