"""What a site budget takes from the history of its site's conditions."""

from datetime import date

from django.urls import reverse
from django.utils.translation import gettext as _

from apps.analysers.models import AnalyserModel
from apps.metrology.inputs import Values
from apps.metrology.uncertainty import schema
from apps.metrology.uncertainty.conditions import weight
from apps.sites.conditions.selectors import in_force
from apps.sites.models import SiteConditions
from apps.uncertainty.gathered import Gathered, Source, source
from apps.uncertainty.models import Budget, days_in_place
from apps.uncertainty.records import Records


def of_type_test(name: str, model: AnalyserModel) -> tuple[Values, Source]:
    ends = {end: model.approved_ranges[name][end] for end in ("min", "max")}
    return ends, source("type_test", _("Range of the type test"), model.get_absolute_url())


def _of_entry(name: str, entry: SiteConditions) -> tuple[Values, Source]:
    url = entry.get_absolute_url() if entry.valid_from else entry.site.get_absolute_url()
    return entry.conditions[name], source("site", str(entry), url)


def _entries(records: Records, period_start: date | None, year: int | None) -> list[SiteConditions]:
    """Return those in force in a review's year, or from the start of a running budget's period to its last day."""
    installed_on, removed_on = days_in_place(records.installation)
    last = min(removed_on or date.max, date(year, 12, 31) if year else date.max)
    entries = in_force(records.conditions, max(installed_on, period_start or last), last)
    if not year and len(entries) > 1 and not entries[0].conditions:
        # The running budget is an estimate (9.2.2), and the site's first ranges replace the default for it at once.
        return entries[1:]
    return entries


def add(found: Gathered, records: Records, year: int | None) -> None:
    """Put in, for each condition, the range of the period that adds most to the uncertainty."""
    site, model = records.installation.site, records.installation.analyser.model
    entries, defaulted, changed = _entries(records, found.period_start, year), [], []
    for condition in schema.CONDITIONS[found.standard]:
        name = condition.name
        candidates = [_of_entry(name, entry) for entry in entries if name in entry.conditions]
        if model:
            for ends, _origin in candidates:
                outside = {"name": name, "site": ends, "approved": model.approved_ranges[name]}
                if schema.is_outside(ends, model.approved_ranges[name]) and outside not in found.outside:
                    found.outside.append(outside)
            if not candidates or len(candidates) < len(entries):
                candidates.append(of_type_test(name, model))
        if not candidates:
            continue
        widest, origin = max(candidates, key=lambda candidate: weight(name, candidate[0]))
        found.put(f"conditions.{name}", widest, origin)
        if origin["kind"] == "type_test":
            defaulted.append(_(condition.label))
        if any(ends != widest for ends, _origin in candidates):
            changed.append(_(condition.label))
    if defaulted:
        text = _("The site states no range for these, so the extremes of the type test stand in (9.2.2): %s.")
        found.note(text % ", ".join(defaulted), reverse("site-conditions", args=[site.code]))
    if changed:
        found.note(_("These conditions changed in the period, so the widest range counts: %s.") % ", ".join(changed))


def have_changed(budget: Budget, records: Records) -> bool:
    """Say whether the site's history now gives a stored budget other ranges."""
    found = Gathered(budget.standard, budget.stage, budget.year, budget.period_start)
    add(found, records, budget.review_year)
    ranges = {name: ends for name, ends in budget.inputs["conditions"].items() if name in schema.RANGES}
    other_sources = any(budget.sources.get(path) != listed for path, listed in found.sources.items())
    other_notes = any(note["label"] not in {own["label"] for own in budget.notes} for note in found.notes)
    return (ranges, budget.outside) != (found.inputs["conditions"], found.outside) or other_sources or other_notes
