"""Which data a failed check puts in doubt (9.6.4).

A failure reaches past its own stay: it goes with the analyser, or bears on all that used the sampling system.
"""

from collections.abc import Iterator
from typing import Any

from django.db.models import Q, QuerySet

from apps.analysers.models import Analyser, Installation
from apps.calibrations.models import Check, NonConformity, Verdict

Bounds = dict[str, Any]


def last_good_check(failure: Check) -> Check | None:
    """The same check, or its remedy, passed on the same stay; for a sampling system, at the same point."""
    if (stay := failure.installation) is None:
        return None
    place = Q(installation__point=stay.point) if failure.spec.sampling_system else Q(installation=stay)
    earlier = Check.objects.filter(place, state=Check.State.CURRENT, performed_at__lt=failure.performed_at)
    kinds = [failure.kind, failure.spec.remedy_kind, *failure.spec.suspect_since]
    return earlier.filter(Q(kind__in=kinds) & ~Q(verdict=Verdict.ACTION) | _fresh_start(failure)).last()


def _fresh_start(failure: Check) -> Q:
    """The checks that its error is measured from, even if they failed themselves."""
    if failure.kind == "filter":
        return Q(kind="filter", data__changed=True)
    tripped = {one["key"] for one in failure.evaluation.findings if one["tripped"]}
    return Q(kind="calibration") if failure.kind == "calibration" and tripped & {"zero_drift", "span_drift"} else Q()


def other_stays(failure: Check) -> list[Installation]:
    """Those that it may reach, whatever becomes of it."""
    stays = Installation.objects.exclude(pk=failure.installation_id or 0).select_related("site")
    if not failure.spec.sampling_system:
        return list(stays.filter(analyser=failure.analyser_id, installed_at__gt=failure.performed_at))
    return list(stays.filter(point=failure.installation.point)) if failure.installation else []


def periods(
    one: NonConformity, failure: Check, others: list[Installation]
) -> Iterator[tuple[Installation | None, Bounds]]:
    """One for its own stay, which goes by None, and one for each other stay that it reaches."""
    good, at = last_good_check(failure), failure.performed_at
    first = min((stay.installed_at for stay in (failure.installation, *others) if stay), default=at)
    since = {"onset": good.performed_at if good else min(first, at), "failed_at": at}

    def during(stay: Installation) -> Bounds:
        start = max(stay.installed_at, since["onset"])
        end = min(filter(None, (one.closed_at, stay.removed_at)), default=None)
        return {"site": stay.site, "start": start, **since, "end": end, "void": one.state == one.State.VOID}

    # A failure in the laboratory says nothing about the data before it.
    on_the_shelf = {"site": None, "start": at, **since, "end": one.closed_at, "void": True}
    yield None, during(failure.installation) if failure.installation else on_the_shelf
    for stay in others:
        if not (bounds := during(stay))["void"] and (bounds["end"] is None or bounds["start"] < bounds["end"]):
            yield stay, bounds


def bearing_on(analyser: Analyser) -> QuerySet[NonConformity]:
    """Its own failures, and those of the sampling systems that it has used."""
    shared = [kind for kind, spec in analyser.method.checks.items() if spec.sampling_system]
    points = analyser.installations.values("point")
    near = Installation.objects.filter(point__in=points).values("analyser")
    found = NonConformity.objects.filter(Q(analyser=analyser) | Q(analyser__in=near, record__kind__in=shared))
    return found.exclude(state=NonConformity.State.VOID)
